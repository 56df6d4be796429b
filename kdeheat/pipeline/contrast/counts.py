from kdeheat.pipeline.areas.cells import CountRaster as Counts

__all__ = ["Counts"]
