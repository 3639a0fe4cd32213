"""Where each public name lives."""

# ruff: noqa: F401
from slipmap.errors import InputError, RunError, SlipmapError, SlipmapWarning
from slipmap.io.starter import init
from slipmap.screening.analysis import SurfaceResult, analyze_surface, back_calculate, cut_columns
from slipmap.screening.estimate import Estimate, check
from slipmap.screening.model import GroundModel
from slipmap.screening.results import GoverningSurface, Run, open_run
from slipmap.screening.runner import run
from slipmap.screening.surfaces import Ellipsoid, RasterSurface
from slipmap.solvers.columns import Columns
from slipmap.solvers.method import Solution, solve
