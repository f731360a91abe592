"""Spatial smoothing: how much smaller a region's forecast error is than a farm's."""
