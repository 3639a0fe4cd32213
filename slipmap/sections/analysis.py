"""The factor of safety of a section, on a given surface or on the critical one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from slipmap.errors import InputError, suggestion, warn
from slipmap.physics import traits
from slipmap.sections import search, surfaces, trials
from slipmap.sections.bounding.statics import SideForces, held_under
from slipmap.sections.model import Layer, Section
from slipmap.sections.restraint import search_restrained
from slipmap.sections.results import SectionResult, Slip, least, solve_slip
from slipmap.sections.search import Trial
from slipmap.sections.surfaces import Circle, Polyline
from slipmap.sections.trials import Rules
from slipmap.solvers import reasons

METHODS = {
    "bishop": trials.BISHOP,
    "spencer": trials.SPENCER,
    "chen_morgenstern": trials.CHEN_MORGENSTERN,
    "upper_bound": trials.UPPER_BOUND,
}
#: A further method, which is used only if it is asked for. It solves the surfaces of other methods.
LOWER_BOUND = "lower_bound"
Direction = Literal["left", "right"]

#: Vertical slices in a reported solution.
FINE_SLICES = 240
#: A direction is searched further only if its critical circle comes within this factor of the other's.
_RIVAL = 1.3
#: Methods of vertical slices agree within this factor wherever they all have a solution.
_ABOVE_BISHOP = 1.05


@dataclass(frozen=True)
class SectionSearch:
    """Limits on the search for a critical surface.

    Parameters
    ----------
    shape : "nodal" or "circle"
        Bishop's method keeps to circles in any case. Both are also tried truncated at stronger layers.
    toe, head : (least x, greatest x), optional
        Where the surface may start and end, m.
    min_depth : float, optional
        Least vertical depth of the mass, m; by default a fiftieth of the section's relief.
    seed : int
        Of the random trials. The same seed gives the same result.

    Examples
    --------
    >>> from slipmap.sections import SectionSearch, simple_slope
    >>> slope = simple_slope(10, 30, cohesion=10, friction=25, unit_weight=19)
    >>> deep = slipmap.analyze_section(slope, SectionSearch(min_depth=8), "bishop")
    >>> round(deep.slips["bishop"].details["depth"], 1)
    8.0
    """

    shape: Literal["nodal", "circle"] = "nodal"
    toe: tuple[float, float] | None = None
    head: tuple[float, float] | None = None
    min_depth: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.shape not in ("nodal", "circle"):
            raise InputError(f"There is no shape '{self.shape}'. Choose nodal or circle.")
        if not 0.0 <= (self.min_depth or 0.0) < math.inf or self.seed < 0:
            raise InputError("min_depth and seed must be 0 or more.")


def analyze_section(
    section: Section,
    surface: Circle | Polyline | SectionSearch | None = None,
    methods: Iterable[str] | str | None = None,
    *,
    direction: Direction | None = None,
) -> SectionResult:
    """Return the factor of safety of a section by each method.

    Parameters
    ----------
    section : Section
        The ground, with its water and loads.
    surface : Circle, Polyline or SectionSearch, optional
        The surface to analyse, or limits on the search for the critical one. By default, a free search.
    methods : str or iterable of str, optional
        Any of bishop, spencer, chen_morgenstern and upper_bound, which are the default; and lower_bound.
    direction : "left" or "right", optional
        Slide toward lower or higher x. By default, whichever gives the lower F.

    Returns
    -------
    SectionResult
        Its `fos` has each method's F, or None, and its `slips` have the surfaces and any reasons for failing.

    Examples
    --------
    >>> from slipmap.sections import Circle, Layer
    >>> slope = slipmap.Section.build([(0, 0), (10, 0), (30, 10), (50, 10)], [Layer(10, 25, 19)])
    >>> round(slipmap.analyze_section(slope, Circle((14, 20), 20.5), "bishop").fos["bishop"], 2)
    1.66
    """
    names = [methods] if isinstance(methods, str) else list(methods or METHODS)
    for name in names:
        if name not in (*METHODS, LOWER_BOUND):
            raise InputError(f"Sections have no method '{name}'. {suggestion(name, [*METHODS, LOWER_BOUND])}")
    section.require(traits.LOWER_BOUND if LOWER_BOUND in names else traits.SECTIONS)
    if surface is None or isinstance(surface, SectionSearch):
        return SectionResult(section, _search(section, surface or SectionSearch(), names, signs(direction)))
    line = surface.as_polyline() if isinstance(surface, Circle) else surface
    return SectionResult(section, _given(section, line, names, signs(direction)), searched=False)


def simple_slope(
    height: float, angle: float, cohesion: float, friction: float, unit_weight: float, *, kh: float = 0.0
) -> Section:
    """Return a dry, uniform slope that rises to the right, between level ground.

    Parameters
    ----------
    height : float
        In metres.
    angle : float
        Of the face, degrees, up to 90.
    cohesion, friction, unit_weight : float
        In kPa, degrees and kN/m³.
    kh : float
        The seismic coefficient, in g.

    Returns
    -------
    Section
        With its toe at (0, 0).

    Examples
    --------
    >>> from slipmap.sections import simple_slope
    >>> simple_slope(10, 45, cohesion=12, friction=25, unit_weight=19).x.round(3).tolist()
    [-40.0, 0.0, 10.0, 50.0]
    """
    if not (0.0 < angle <= 90.0 and 0.0 < height < math.inf):
        raise InputError(f"A slope needs a positive height and an angle up to 90°, not {height} and {angle}.")
    run = height / math.tan(math.radians(angle))
    margin = 3.0 * height + run
    ground = [(-margin, 0.0), (0.0, 0.0), (run, height), (run + margin, height)]
    return Section.build(ground, [Layer(cohesion, friction, unit_weight)], kh=kh)


def signs(direction: Direction | None) -> tuple[int, ...]:
    """Return the factors on x that turn each direction to be tried into sliding toward −x."""
    if direction not in (None, "left", "right"):
        raise InputError(f"direction must be 'left' or 'right', not '{direction}'.")
    return {None: (1, -1), "left": (1,), "right": (-1,)}[direction]


def report(trial: Trial) -> Slip:
    """Solve what a search found, on finer slices if they allow it."""
    if trial.value >= trials.REJECTED:
        return Slip(None, reasons.NAMES[reasons.NOT_CONVERGED])
    coarse, fine = (
        solve_slip(each.section, each.rules, *each.decode())
        for each in (trial, trial.under(slices=FINE_SLICES))
    )
    # Finer slices that fail, or move the value this far, have lost the root that the search followed.
    agree = fine.value and coarse.value and math.isclose(fine.value, coarse.value, rel_tol=0.02)
    return fine if agree else coarse


def warn_at_edge(section: Section, slips: Iterable[Slip], edges: tuple[int, ...] = (0, -1)) -> None:
    """Warn if a critical surface reaches an end of the section, beyond which a worse one may lie."""
    ends = np.array([slip.points[[0, -1], 0] for slip in slips if slip.value is not None])
    for edge in section.x[list(edges)]:
        if np.any(np.abs(ends - edge) < 1e-3 * np.ptp(section.x)):
            message = (
                f"A critical surface reaches the section's end at x = {edge:g}. Extend the ground there."
            )
            warn(message)


def _search(
    section: Section, limits: SectionSearch, names: list[str], tried: tuple[int, ...]
) -> dict[str, Slip]:
    for key, span in (("toe", limits.toe), ("head", limits.head)):
        if span and not (span[0] <= span[1] and span[0] <= section.x[-1] and span[1] >= section.x[0]):
            extent = f"{section.x[0]:g} to {section.x[-1]:g}"
            raise InputError(f"{key} = {list(span)} must be [least x, greatest x] on the ground, {extent}.")
    starts = {}
    for sign in tried:
        view = section if sign > 0 else section.mirrored()
        toe, head = (
            tuple(view.arc_at(np.sort(sign * np.array(span or (-np.inf, np.inf)))).tolist())
            for span in (limits.toe, limits.head)
        )
        depth = np.ptp(section.ground) / 50.0 if limits.min_depth is None else limits.min_depth
        rules = Rules(
            trials.BISHOP,
            toe,
            head,
            crack_depth=float(section.crack.depth),
            crack_water=float(section.crack.water),
            least_depth=float(depth),
        )
        if circles := search.search_circles(view, rules, limits.seed):
            starts[sign] = circles
    if not starts:
        return {name: Slip(None, reasons.NAMES[reasons.NO_DRIVING_FORCE]) for name in names}
    lowest = min(circles[0].value for circles in starts.values())
    slips = {}
    for name in names:
        found = {
            sign: _critical_slip([each for each in circles if each.value <= 2.0 * lowest], name, limits)
            for sign, circles in starts.items()
            if circles[0].value <= _RIVAL * lowest
        }
        slips[name] = least([slip if sign > 0 else slip.mirrored() for sign, slip in found.items()])
    for name in sorted({"spencer", "chen_morgenstern"} & slips.keys()):
        if (slips[name].value or 0.0) > _ABOVE_BISHOP * lowest:
            message = f"{name} stays above Bishop's F = {lowest:.3f}, and may have no solution on the worst "
            warn(f"{message}surfaces. Go by the lower value.")
    warn_at_edge(section, slips.values())
    return slips


def _critical_slip(circles: list[Trial], name: str, limits: SectionSearch) -> Slip:
    if name != LOWER_BOUND:
        return report(_critical(circles, name, limits))
    found = [circles[0], *(_critical(circles, other, limits) for other in ("spencer", "upper_bound"))]
    solved = (each for each in found if each.value < trials.REJECTED)
    slips = [
        SideForces(each.section, each.rules, *each.decode()[:2]).greatest_fos(each.value) for each in solved
    ]
    return held_under(least(slips), found[-1].value)


def _critical(circles: list[Trial], name: str, limits: SectionSearch) -> Trial:
    if name == "bishop":
        return circles[0]
    starts = [circle.under(problem=METHODS[name]) for circle in circles]
    if name == "upper_bound":
        if limits.shape == "nodal":
            return search.search_nodes(starts, limits.seed)
        x, z, _, _ = circles[0].under(slices=FINE_SLICES).decode()
        return search.search_interfaces(circles[0].section, circles[0].rules, x, z, limits.seed)
    starts = search.ranked([search.refine_circle(start, limits.seed) for start in starts[:3]])
    return starts[0] if limits.shape == "circle" else search_restrained(starts, limits.seed)


def _given(section: Section, surface: Polyline, names: list[str], tried: tuple[int, ...]) -> dict[str, Slip]:
    x, z = surfaces.buried_part(section, surface)
    pivot = surface.pivot or surfaces.meeting_point(section, x, z)
    buried = section.ground_at(x[[0, -1]]) - z[[0, -1]]
    slack = 1e-3 * math.hypot(np.ptp(x), np.ptp(z))
    found: dict[str, list[Slip]] = {name: [] for name in names}
    for sign in tried:
        toe, head = buried[::sign]
        if toe > slack or head > section.crack.depth + slack:
            continue
        view = section if sign > 0 else section.mirrored()
        base_x, base_z = surfaces.below_crack(view, sign * x[::sign], z[::sign].copy())
        crack = float(view.ground_at(base_x[-1]) - base_z[-1]) if section.crack.depth else 0.0
        whole = (0.0, float(view.arc_at(view.x[-1])))
        for name in names:
            rules = Rules(
                METHODS.get(name, trials.BISHOP),
                toe=whole,
                head=whole,
                crack_depth=crack,
                crack_water=float(section.crack.water),
                slices=FINE_SLICES,
            )
            base = base_x, base_z, np.empty(0), (float(sign * pivot[0]), float(pivot[1]))
            if name == "upper_bound":
                base = search.search_interfaces(view, rules, base_x, base_z, seed=0).decode()
            slip = solve_slip(view, rules, *base)
            if name == LOWER_BOUND and slip.reason != reasons.NAMES[reasons.NO_DRIVING_FORCE]:
                slip = SideForces(view, rules, base_x, base_z).greatest_fos(slip.value or 1.0)
                slip = held_under(slip, search.search_interfaces(view, rules, base_x, base_z, seed=0).value)
            found[name].append(slip if sign > 0 else slip.mirrored())
    if not found[names[0]]:
        k = int(np.argmax(buried))
        raise InputError(
            f"the surface ends {buried[k]:.3g} m under the ground at x = {x[-k]:g}. It must come up at both "
            "ends, within the section and without overhanging, or end in a tension crack."
        )
    return {name: least(slips) for name, slips in found.items()}
