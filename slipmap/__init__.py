"""Regional landslide screening: 3D factor-of-safety maps from a DEM and geological layers.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slipmap._api import *  # noqa: F403

__version__ = "0.1.0"
__all__ = [  # noqa: F405
    "Columns",
    "Ellipsoid",
    "Estimate",
    "GoverningSurface",
    "GroundModel",
    "InputError",
    "RasterSurface",
    "Run",
    "RunError",
    "SlipmapError",
    "SlipmapWarning",
    "Solution",
    "SurfaceResult",
    "analyze_surface",
    "back_calculate",
    "check",
    "cut_columns",
    "init",
    "open_run",
    "run",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'slipmap' has no attribute '{name}'")
    return getattr(import_module("slipmap._api"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
