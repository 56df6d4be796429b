"""From a surface or a curve to answers, on arrays: peaks, isobands and volumes."""
