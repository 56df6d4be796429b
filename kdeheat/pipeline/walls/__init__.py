"""Building the walls for a model, and judging the work of going around them."""
