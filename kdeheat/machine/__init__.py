"""Using the processor: the hot loops as machine code, and tasks on all cores."""
