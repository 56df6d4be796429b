"""The steps of the pipeline. The same code serves points in memory, on disk and on a cluster."""
