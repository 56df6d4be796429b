"""What the layers of streets and of zones share."""
