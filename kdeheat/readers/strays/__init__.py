"""The few rows whose place or date lies far from all the others: finding them, and saying so."""
