"""From cells to numbers and places."""
