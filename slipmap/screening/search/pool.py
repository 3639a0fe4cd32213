"""The one pool of surfaces that all of a block's searches share.

Each search starts from the surfaces that the others have found, and adds its own. Every map is then painted from the
whole pool, on the same columns. So no map can miss a surface that another holds, and they cannot contradict each other.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from slipmap.arrays import Bools, Ints
from slipmap.screening.columns.surface_record import Surfaces, blank_surfaces, joined
from slipmap.screening.search.block_result import SurfaceSet
from slipmap.screening.search.block_search import BlockSearch, Measure
from slipmap.screening.search.footprints import Footprints
from slipmap.screening.search.plan import Block, Plan
from slipmap.solvers.reasons import COUNT


class Pool:
    """The surfaces of one block, and their scores by each measure.

    It keeps one search at a time, since each has large workspaces.

    Attributes
    ----------
    deep : array
        Which surfaces the deeper search of a sample found.
    unsettled : dict
        As for a `BlockSearch`, by each measure that has been searched.
    """

    def __init__(self, plan: Plan, block: Block) -> None:
        self.plan = plan
        self.block = block
        self.deep: Bools = np.zeros(0, bool)
        self.unsettled: dict[Measure, Ints] = {}
        self._surfaces = blank_surfaces(0)
        self._scored: dict[Measure, Surfaces] = {}
        self._counts: dict[Measure, Ints] = defaultdict(lambda: np.zeros(COUNT, np.int64))
        self._search: BlockSearch | None = None
        self._footprints: dict[bytes, Footprints] = {}

    def counts(self, *measures: Measure) -> Ints:
        """Return the evaluations so far of some measures, by reason code."""
        return np.sum([self._counts[measure] for measure in measures], axis=0)

    def searcher(self, measure: Measure) -> BlockSearch:
        """Return the search by a measure. It is good until the pool is next asked about another measure."""
        if self._search is None or self._search.measure != measure:
            self._search = BlockSearch(self.plan, self.block, measure, self._counts[measure])
        return self._search

    def scored(self, measure: Measure) -> Surfaces:
        """Return every surface of the pool, with its score by a measure; NaN where it has none."""
        measure = _at_ground(measure)
        known: Surfaces = self._scored.get(measure, blank_surfaces(0))
        if len(known) < len(self._surfaces):
            waiting = self._surfaces[len(known) :]
            rows = self.searcher(measure).scored(waiting)
            if (
                not measure.method.costly
            ):  # A costly method's surface has now settled, for every other measure too.
                settled = (waiting.columns == 0) & np.isfinite(rows.score)
                waiting[settled] = rows[settled]
            known = self._scored[measure] = joined(known, rows)
        return known

    def started(self, measure: Measure, offset: tuple[int, int] | None = None) -> BlockSearch:
        """Return a search whose map holds the best of the pool."""
        surfaces, search = self.scored(measure), self.searcher(measure)
        search.clear(len(surfaces), offset)
        search.offer(surfaces)
        return search

    def surface_set(self, measure: Measure) -> SurfaceSet:
        """Return every surface, with its score by a measure and its footprint, once the pool is complete."""
        records, key = self.scored(measure), measure.ground.digest
        if key not in self._footprints:
            self._footprints[key] = self.searcher(measure).footprints(self._surfaces)
        return SurfaceSet(records, self._footprints[key], {"counts": self.counts(measure)})

    def search(self, measure: Measure) -> None:
        """Search by a measure, unless that has been done, and add the new surfaces that govern its map."""
        if measure not in self.unsettled:
            search = self.started(measure)
            search.settle()
            self.unsettled[measure] = search.unsettled
            self.add(search)

    def add(self, search: BlockSearch, deep: bool = False) -> None:
        """Add what a search has found since it was `started`."""
        measure = _at_ground(search.measure)
        found = search.found()
        self._scored[measure] = joined(self.scored(measure), found)
        if measure.method.costly:
            found.columns, found.score = 0, np.nan
        self._surfaces = joined(self._surfaces, found)
        self.deep = np.append(self.deep, np.full(len(found), deep))


def _at_ground(measure: Measure) -> Measure:
    """Return the measure that gives the same scores, on a map of the ground itself."""
    return replace(measure, burial=0.0)
