"""Draw an inspection: plan, section, Janbu's local values and the upper bound's velocities."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from slipmap.arrays import Floats
from slipmap.io.write.geotiff import open_geotiff, read_window
from slipmap.present.inspection import Inspection
from slipmap.present.styles import FOS_BREAKS, fos_style
from slipmap.screening.maps.results import GoverningSurface, Run
from slipmap.screening.single.loads import Loads
from slipmap.sections.cut import cut_surface
from slipmap.sections.figure import draw_section
from slipmap.solvers.method import METHOD_TITLES, Solution
from slipmap.solvers.reasons import REASONS


def _draw_ground(axes: Axes, run: Run, surface: GoverningSurface, margin: float, coloured: bool) -> Any:
    """Draw the hillshade, perhaps with the map over it, and the footprint. Returns the map's image."""
    west, south, east, north = surface.footprint.bounds
    half = (0.5 + margin) * max(east - west, north - south)
    x = (west + east) / 2
    y = (south + north) / 2
    window = (
        run.grid.around((x - half, y - half, x + half, y + half)).intersection(run.grid.window)
        or run.grid.window
    )
    with open_geotiff(run.path("hillshade")) as shades, open_geotiff(run.path()) as fos:
        shade, values = read_window(shades, window), read_window(fos, window)
    left, bottom, right, top = run.grid.part(window).bounds
    image = axes.imshow(
        np.ma.masked_equal(shade, 0),
        "gray",
        extent=(left, right, bottom, top),
        vmin=-100,
        vmax=255,
        interpolation="bilinear",
    )
    if coloured:
        colours = ListedColormap([colour for _, colour, _ in fos_style().classes])
        norm = BoundaryNorm(FOS_BREAKS, colours.N, extend="both")
        image = axes.imshow(
            values, colours, norm, extent=(left, right, bottom, top), alpha=0.7, interpolation="nearest"
        )
    for ring in shapely.get_rings(surface.footprint):
        axes.plot(*ring.xy, color="black", lw=1.3)
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=8)
    axes.tick_params(axis="y", labelrotation=90)
    return image


def _draw_arrows(
    axes: Axes,
    run: Run,
    surface: GoverningSurface,
    centers: Floats,
    vectors: Floats,
    colours: Floats,
    **look: Any,
) -> Any:
    """Draw vectors of the columns' frame, given as (x, y) on a last axis, the longest about one spacing long."""
    kept = np.isfinite(centers[..., 0] + colours + vectors[..., 0])
    x, y = surface.ellipsoid.frame_to_map(centers[kept, 0], centers[kept, 1], run.grid.unit)
    ends = centers[kept, :2] + vectors[kept, :2]
    tips = surface.ellipsoid.frame_to_map(ends[:, 0], ends[:, 1], run.grid.unit)
    east, north = tips[0] - x, tips[1] - y
    scale = np.percentile(np.hypot(east, north), 90) / np.sqrt(surface.footprint.area / kept.sum())
    arrows: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "pivot": "middle",
        "width": 0.009,
        "edgecolor": "#333333",
        "linewidth": 0.3,
    }
    return axes.quiver(x, y, east, north, colours[kept], scale=scale, **arrows, **look)


def _draw_method(
    axes: Axes, run: Run, surface: GoverningSurface, name: str, solution: Solution | None
) -> None:
    _draw_ground(axes, run, surface, 0.08, coloured=False)
    details = solution.details if solution else {}
    if "center" not in details:
        why = REASONS[solution.reason] if solution else "not asked for"
        axes.set_title(f"{METHOD_TITLES[name].capitalize()}: no field\n{why}", loc="left", fontsize=9)
        return
    if name == "janbu":
        turn = np.radians(details["local_direction"])
        local = details["local_fos"]
        vectors = np.stack([-np.cos(turn), np.sin(turn)], axis=-1)
        limits = np.nanpercentile(local, [2, 98])
        drawn = _draw_arrows(
            axes, run, surface, details["center"], vectors, local, cmap="viridis", clim=limits
        )
        title = "Generalized Janbu: each block's direction"
        label = "local F"
    else:
        velocity = details["velocity"]
        plunge = np.degrees(np.arctan2(-velocity[..., 2], np.hypot(velocity[..., 0], velocity[..., 1])))
        drawn = _draw_arrows(axes, run, surface, details["center"], velocity, plunge, cmap="cividis")
        title = "Upper bound: velocities in plan"
        label = "plunge of the velocity (°)"
    axes.set_title(title, loc="left", fontsize=10)
    axes.figure.colorbar(drawn, ax=axes, label=label, shrink=0.8)


def inspection_figure(run: Run, inspection: Inspection, surface: GoverningSurface) -> Figure:
    """Return the figure of a cell that has a governing surface."""
    figure = Figure(figsize=(12.5, 10), layout="constrained")
    (plan, section), (janbu, bound) = figure.subplots(2, 2)
    cut = cut_surface(run.model, replace(surface.ellipsoid, loads=Loads()))  # It is only drawn.
    figure.colorbar(
        _draw_ground(plan, run, surface, 0.55, coloured=True), ax=plan, label="least F", shrink=0.8
    )
    plan.plot(*np.transpose([cut.start, cut.end]), color="black", lw=0.9, ls="--", label="section")
    plan.plot(inspection.x, inspection.y, "o", mfc="white", mec="black", ms=8, label="the cell")
    plan.legend(loc="upper left", fontsize=9)
    plan.set_title("Plan: the map, and the governing footprint", loc="left", fontsize=10)
    draw_section(section, cut.section, {"slip surface": cut.points})
    section.set_title(
        f"Section, sliding to the left (toward {surface.attributes['azimuth']:03.0f}°)",
        loc="left",
        fontsize=10,
    )
    for axes, name in ((janbu, "janbu"), (bound, "upper_bound")):
        _draw_method(axes, run, surface, name, inspection.solutions.get(name))
    results = (
        f"{METHOD_TITLES[name]} {found.fos:.2f}"
        for name, found in inspection.solutions.items()
        if found.fos is not None
    )
    figure.suptitle(
        f"Cell at x = {inspection.x:.0f}, y = {inspection.y:.0f}: F = {surface.fos:.2f}, "
        f"on a slide of {surface.attributes['volume']:,.0f} m³\n{' · '.join(results)}",
        fontsize=12,
    )
    return figure
