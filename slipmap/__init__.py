"""Regional landslide screening: 3D factor-of-safety maps from a DEM and geological layers."""

__version__ = "0.1.0"
