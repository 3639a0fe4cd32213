"""Both bounds for the ground around one of a run's slides, beside limit equilibrium on that slide."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from slipmap.bounds.bracket import Bracket, Progress, bracket
from slipmap.bounds.terrain import Domain, terrain_mesh
from slipmap.errors import InputError
from slipmap.physics import traits
from slipmap.screening.maps.results import GoverningSurface, Run
from slipmap.screening.single.analysis import analyze_surface

FORMAT_VERSION = 1
#: Elements in the last mesh of the lower bound, unless the user chooses.
ELEMENTS = 4000
_ELEMENTS_PER_CORNER = 55  # leaves about half of the elements to refinement


@dataclass(frozen=True)
class Hotspot:
    """A bracket for a domain of terrain.

    Attributes
    ----------
    surface : GoverningSurface
        The slide around which the domain was cut.
    block : Domain
        The ground that was meshed.
    bracket : Bracket
        Both bounds are of the domain, as faceted.
    misfit : float
        RMS distance of the facets from the DEM over the slide's footprint, m.
    on_surface : dict
        F of the slide itself, on the DEM, by Bishop's method and by Chen's upper bound; None if unsolved.
    """

    surface: GoverningSurface
    block: Domain
    bracket: Bracket
    misfit: float
    on_surface: dict[str, float | None]

    def to_dict(self) -> dict[str, Any]:
        """Return what bounds.json holds."""
        return {
            "format_version": FORMAT_VERSION,
            **self.bracket.to_dict(),
            "block": asdict(self.block) | {"misfit": self.misfit},
            "surface": {"id": self.surface.attributes["id"], "fos": self.on_surface},
        }


def bracket_hotspot(
    run: Run,
    at: tuple[float, float] | None = None,
    *,
    elements: int = ELEMENTS,
    margin: float = 0.25,
    progress: Progress | None = None,
) -> Hotspot:
    """Return both bounds on F for the ground around the slide that governs a point.

    Parameters
    ----------
    run : Run
        A finished run.
    at : (x, y), optional
        Map coordinates. By default, the run's worst slide is taken.
    elements : int
        About how many tetrahedra the lower bound may use. More fit the terrain and F more closely.
    margin : float
        Ground taken around and under the slide, as a share of its size.
    progress : callable, optional
        Called before each solve with "lower" or "upper", the number of elements and the trial F.

    Returns
    -------
    Hotspot
        With the bounds (`bracket`), the domain that they hold for, and F of the slide itself.

    Examples
    --------
    So few elements are quick, but leave the bounds far apart.

    >>> west, south, east, north = run.model.grid.bounds
    >>> middle = ((west + east) / 2, (south + north) / 2)
    >>> bounds = slipmap.bracket_hotspot(run, at=middle, elements=50).bracket
    >>> bounds.lower.fos < bounds.upper.fos
    True
    """
    if not 0 <= margin < math.inf:
        raise InputError(f"The margin must be 0 or more, not {margin:g}.")
    run.model.config.require(traits.FINITE_ELEMENTS)
    surface = run.surface_at(*at) if at else run.worst_surface()
    if surface.loads:
        raise run.model.config.refuse(
            "surface", "the finite-element bounds cannot take its own loads. Remove them."
        )
    model, attributes = run.model, surface.attributes
    domain = Domain.around(
        surface.footprint, attributes["azimuth"], attributes["depth"], margin, model.grid.unit
    )
    mesh, misfit = terrain_mesh(
        model, domain, surface.footprint, max(elements // _ELEMENTS_PER_CORNER, 12), surface.ellipsoid
    )
    on_surface = analyze_surface(model, surface.ellipsoid, ["bishop", "upper_bound"]).fos
    return Hotspot(
        surface,
        domain,
        bracket(mesh, elements, surface.fos, progress, faceted=True),
        misfit,
        dict(on_surface),
    )
