"""What a reader should doubt in a run's map, and what to change."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from slipmap.io.sources import OpenFiles
from slipmap.io.write.geotiff import open_geotiff, read_window, write_windows
from slipmap.screening.ground.dem_faults import MARGIN, DemFaults
from slipmap.screening.maps import status
from slipmap.screening.maps.results import GoverningSurface, Run

#: More of the mapped ground than this should not be failing with nothing to set it off.
_FAILING = 0.01
#: Cells with no value are worth a remark once those that look unstable are this share of the map.
_UNMAPPED = 0.0005
#: A map is in doubt if more than this share of it is too high.
_TOO_HIGH = 0.1


class Advice(NamedTuple):
    """A doubt, and what to do about it."""

    doubt: str
    change: str


def _ranks(ranks: list[int]) -> str:
    """Return the subject of a sentence about some hotspots, with its verb."""
    *others, last = map(str, ranks)
    return f"Hotspots {', '.join(others)} and {last} are" if others else f"Hotspot {last} is"


def _untriggered(run: Run, failing: float) -> Iterator[Advice]:
    config = run.model.config
    shaken = not isinstance(config.seismic.kh, float) or config.seismic.kh > 0
    soaked = config.water.recharge is not None or (config.rain is not None and config.rain.hours is not None)
    if failing > _FAILING and not shaken and not soaked:
        yield Advice(
            f"{failing:.1%} of the ground has F up to 1 with no earthquake or storm. "
            "Most slopes that stand today have more.",
            "Raise the strengths or lower the water until ordinary ground stands, and put triggers in a scenario. "
            "With an inventory, slipmap calibrate does this.",
        )


def _held_by_size(worst: list[GoverningSurface]) -> Iterator[Advice]:
    for limit, others, move in (
        ("least", "Smaller", "Lower the first"),
        ("greatest", "Larger", "Raise the second"),
    ):
        ranks = [rank for rank, surface in enumerate(worst, 1) if surface.attributes["size_limit"] == limit]
        if ranks:
            yield Advice(
                f"{_ranks(ranks)} at the {limit} size that was searched. {others} slides there may have a lower F.",
                f"{move} limit of search.volume, or of search.area or search.depth, if such slides matter to you.",
            )


def _at_edge(run: Run, worst: list[GoverningSurface]) -> Iterator[Advice]:
    def touches(surface: GoverningSurface) -> bool:
        around = surface.footprint.buffer(3 * run.grid.cell_width).boundary
        x, y = shapely.get_coordinates(shapely.segmentize(around, around.length / 60)).T
        return bool(np.isnan(run.model.profiles(x, y).ground).any())

    if ranks := [rank for rank, surface in enumerate(worst, 1) if touches(surface)]:
        yield Advice(
            f"{_ranks(ranks)} against the DEM's edge or missing data, which no slide may cross. "
            "F there may be too high.",
            "Give a DEM that reaches a slide's length beyond the area, and set terrain.area.",
        )


def _on_artefact(run: Run, surface: GoverningSurface) -> Iterator[Advice]:
    near = surface.footprint.buffer(2 * run.grid.cell_width)
    window = run.grid.around(near.bounds).padded(MARGIN)
    if window.rows * window.columns > 4_000_000:
        return
    part, faults = run.grid.part(window), DemFaults(run.grid.cell_size, 1.0)
    with OpenFiles() as files:
        faults.add(run.model.dem.read(part, files), part)
    found = {
        "a spike or pit": faults.spike,
        "a sheer step": faults.cliff,
        "a seam between tiles": faults.seam,
    }
    found |= {
        f"the edge of cells that are exactly {value}": faults.fill[value] for value in faults.fill_values()
    }
    for kind, fault in found.items():
        if fault.height and (near.intersects(shapely.Point(fault.x, fault.y)) or fault is faults.seam):
            yield Advice(
                f"The worst slide sits on {kind}, {fault.height:.3g} m high, at x = {fault.x:.0f}, y = {fault.y:.0f}. "
                "That looks like a fault of the DEM.",
                "Look at it on the hillshade. Unless it is real, mend those cells or make them missing data.",
            )
            return


def _unmapped(run: Run) -> Iterator[Advice]:
    cells = run.summary["cells"]
    least = max(math.ceil(_UNMAPPED * cells["mapped"]), 1)
    if cells["near_edge"] + cells["no_solution"] < least:
        return
    count = 0
    with open_geotiff(run.path("status")) as codes, open_geotiff(run.path("infinite_slope")) as baseline:
        for window in write_windows(run.grid):
            blank = np.isin(read_window(codes, window), (status.NEAR_EDGE, status.NO_SOLUTION))
            count += int(np.sum(read_window(baseline, window)[blank] < 1)) if blank.any() else 0
    if count >= least:
        yield Advice(
            f"{count:,} cells have no value, yet their infinite slope has F below 1. Blank does not mean safe.",
            'See status.tif. Search smaller slides, set search.effort = "high", or give a DEM that reaches further.',
        )


def advice_on(run: Run, worst: list[GoverningSurface], failing: float) -> list[Advice]:
    """Return the doubts, given the surfaces of the worst hotspots and the share of the ground with F up to 1."""
    found = [*_untriggered(run, failing)]
    if worst:
        found += [*_on_artefact(run, worst[0]), *_held_by_size(worst), *_at_edge(run, worst)]
    if run.model.config.searched:
        found += _unmapped(run)
        share = run.summary["methods"][run.model.config.search.methods[0]].get("too_high_share", 0.0)
        if share > _TOO_HIGH:
            doubt = f"The search has not settled: about {share:.0%} of the cells with F below 2 are over 5% too high."
            found.append(Advice(doubt, "Raise search.effort."))
    return found
