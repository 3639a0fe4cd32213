"""Mechanics on arrays: columns in, factor of safety out. No files, no Dask."""
