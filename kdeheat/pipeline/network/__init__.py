"""From points and streets to a density for each piece of street."""
