"""From cells, and from what the user typed, to numbers, places, dates and conditions."""
