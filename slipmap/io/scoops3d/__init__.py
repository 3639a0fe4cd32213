"""Read the input files of USGS Scoops3D (Reid and others 2015, Techniques and Methods 14-A1)."""
