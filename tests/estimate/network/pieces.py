import numpy as np
import shapely


def lines_of(run):
    """A shapely line for each of a run of pieces."""
    xy, counts = run.vertices()
    return shapely.linestrings(xy, indices=np.arange(len(counts)).repeat(counts))
