"""Configs, rasters and vectors in; maps, surfaces and reports out."""
