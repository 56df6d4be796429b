"""JSON of any layout: `scan` cuts it up, `outline` samples it, and `finding` finds its records."""
