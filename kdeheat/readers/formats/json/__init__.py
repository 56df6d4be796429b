"""JSON of any layout: `scan` cuts it up, `skeleton` samples it, and `finding` finds its records."""
