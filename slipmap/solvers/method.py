"""What a 3D method is. Each lives in a module of its own name, which defines ``METHOD``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from slipmap.arrays import Floats
from slipmap.errors import InputError, suggestion
from slipmap.solvers import reasons
from slipmap.solvers.columns import Columns

#: Each method's name, which is that of its module, and its title for people.
METHOD_TITLES = {
    "ordinary": "ordinary",
    "bishop": "Bishop",
    "janbu_simplified": "simplified Janbu",
    "janbu": "generalized Janbu",
    "spencer": "Spencer",
    "upper_bound": "upper bound",
}
METHOD_NAMES = tuple(METHOD_TITLES)
#: The method whose surfaces a costly one starts from.
STARTING_METHOD = "bishop"


@dataclass(frozen=True)
class Solution:
    """The outcome of one method on one mass.

    Attributes
    ----------
    fos : float or None
        The factor of safety; None if the solve failed.
    reason : str
        "ok", or the name of the reason for failing.
    details : mapping
        What else the method yields: local F, forces, velocities. See each method's module.
    """

    fos: float | None
    reason: str = "ok"
    details: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_kernel(cls, fos: float, code: int, **details: Any) -> "Solution":
        """Wrap a kernel's F and reason code."""
        return cls(float(fos), "ok", details) if code == reasons.OK else cls(None, reasons.NAMES[code])


@dataclass(frozen=True)
class Method:
    """A 3D method, with the settings that it needs on maps and on a single surface.

    Attributes
    ----------
    kernel : callable
        Compiled ``(table, frame) -> (F, reason code)``, as used on maps. It leaves both arrays unchanged.
    solve : callable
        ``(columns) -> Solution`` for a single surface, as thorough as the method allows.
    search_columns, map_columns, surface_columns : int
        Columns along each side of the mass: for trials, for what a map reports and for a single surface.
    costly : bool
        Whether maps start from Bishop's surfaces in place of a search from seeds.
    local_kernel : callable, optional
        Compiled ``(table, frame, local_fos, local_direction) -> (F, reason code)``, if the method also gives
        each column an F and a direction of sliding of its own. Maps then show those too.
    resolves_weight : bool
        Whether a base's normal force is its column's load resolved on it, and not found from vertical equilibrium.
        A curved envelope is then read at that stress.
    """

    kernel: Callable[[Floats, Floats], tuple[float, int]]
    solve: Callable[[Columns], Solution]
    search_columns: int = 9
    map_columns: int = 26
    surface_columns: int = 400
    costly: bool = False
    local_kernel: Callable[[Floats, Floats, Floats, Floats], tuple[float, int]] | None = None
    resolves_weight: bool = False

    @classmethod
    def simple(cls, kernel: Callable[[Floats, Floats], tuple[float, int]]) -> "Method":
        """Return the method that consists of this kernel alone."""
        return cls(kernel, lambda columns: Solution.from_kernel(*kernel(columns.table, columns.frame)))


def get_method(name: str) -> Method:
    """Return the method of that name."""
    if name not in METHOD_NAMES:
        raise InputError(f"There is no method '{name}'. {suggestion(name, METHOD_NAMES)}")
    method: Method = import_module(f"slipmap.solvers.{name}").METHOD
    return method


def solve(columns: Columns, method: str = "bishop") -> Solution:
    """Return the factor of safety of a mass of columns by the named method.

    Parameters
    ----------
    columns : Columns
        From `cut_columns`, or filled in as `slipmap.solvers.columns` describes.
    method : str
        ordinary, bishop, janbu_simplified, janbu, spencer or upper_bound.

    Returns
    -------
    Solution
        F, or the reason that there is none.

    Examples
    --------
    >>> dem = np.tile(np.arange(100.0) / 2, (100, 1))  # a slope of 1 in 2 that falls to the west
    >>> model = slipmap.GroundModel.from_arrays(dem, 1.0, cohesion=10, friction=20, unit_weight=19)
    >>> sphere = slipmap.Ellipsoid(center=(35, 50, 55), semi_axes=(40, 40, 40))
    >>> round(slipmap.solve(slipmap.cut_columns(model, sphere), "ordinary").fos, 2)
    1.19
    """
    return get_method(method).solve(columns)
