"""The figures of a summary, as each window gives them and as they add up."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.grid import Window
from slipmap.screening.maps.status import STATUS
from slipmap.screening.search import deep_sample
from slipmap.screening.tiles.job import Job
from slipmap.screening.tiles.study import SearchingStudy
from slipmap.solvers import reasons


@dataclass
class Tally:
    """Figures by name, as plain lists.

    Attributes
    ----------
    sums : dict
        Counts that add up.
    least : dict
        Of all the lists offered under a name, the least.
    """

    sums: dict[str, list[int]] = field(default_factory=dict)
    least: dict[str, list[float]] = field(default_factory=dict)

    def add(self, name: str, counts: Ints | list[Any]) -> None:
        self.sums[name] = np.add(self.sums.get(name, 0), counts).tolist()

    def offer(self, name: str, values: list[float]) -> None:
        self.least[name] = min(self.least.get(name, values), values)

    def merge(self, other: "Tally") -> None:
        for name, counts in other.sums.items():
            self.add(name, counts)
        for name, values in other.least.items():
            self.offer(name, values)

    def add_map(self, name: str, fos: Floats, window: Window) -> None:
        """Count the cells of a map of F that have a value, and note its least."""
        self.add(f"cells {name}", [np.count_nonzero(np.isfinite(fos))])
        if np.isfinite(fos).any():
            row, column = map(int, np.unravel_index(np.nanargmin(fos), fos.shape))
            self.offer(name, [float(np.float32(fos[row, column])), window.row + row, window.column + column])

    def add_extent(self, wanted: Bools, window: Window) -> None:
        """Note the first and the last row and column that have cells to map."""
        for name, first, found in (
            ("row", window.row, wanted.any(axis=1)),
            ("column", window.column, wanted.any(axis=0)),
        ):
            if found.any():
                self.offer(f"first {name}", [first + int(found.argmax())])
                self.offer(f"minus last {name}", [-first - int(np.flatnonzero(found)[-1])])

    def describe(self, job: Job) -> dict[str, Any]:
        """Return the figures as the summary gives them."""
        config = job.model.config
        names = config.search.methods if config.searched else ()
        methods = {name: self._least_of(name, job) | self._method(name, job) for name in names}
        first = [int(self.least[f"first {name}"][0]) for name in ("row", "column")]
        last = [-int(self.least[f"minus last {name}"][0]) for name in ("row", "column")]
        return {
            "main_map": config.main_map,
            **self._least_of(names[0] if names else config.main_map, job),
            **self._evaluations(*names),
            "cells": dict(zip(STATUS, self.sums["statuses"], strict=True)),
            "cells_at_size_limit": dict(
                zip(("least", "greatest"), self.sums.get("limits", [0, 0]), strict=True)
            ),
            "window": [*first, last[0] - first[0] + 1, last[1] - first[1] + 1],
            "cells_near_edge": self.sums.get("near edge", [0])[0],
            "methods": methods,
            **{
                study.name: study.describe()
                | (self._evaluations(study.name) if isinstance(study, SearchingStudy) else {})
                for study in job.studies
            },
        }

    def _least_of(self, name: str, job: Job) -> dict[str, Any]:
        if name not in self.least:
            return {"min_fos": None, "min_fos_at": None}
        fos, row, column = self.least[name]
        return {"min_fos": fos, "min_fos_at": list(job.model.grid.coordinates(row, column))}

    def _method(self, name: str, job: Job) -> dict[str, Any]:
        lowered, mapped = self.sums.get(f"unsettled {name}", [0, 0])
        size_classes = range(len(job.plan.size_classes))
        samples = [
            deep_sample.Found(*self.sums.get(f"sample {name} {each}", [0, 0, 0])) for each in size_classes
        ]
        return {
            "cells": self.sums[f"cells {name}"][0],
            **self._evaluations(name),
            "unsettled_share": lowered / max(mapped, 1),
            "too_high_share": deep_sample.too_high_share(samples),
            "cells_sampled": sum(each.sampled for each in samples),
        }

    def _evaluations(self, *names: str) -> dict[str, Any]:
        counts = np.zeros(reasons.COUNT, np.int64)
        for name in names:
            counts += self.sums.get(f"counts {name}", 0)
        rejections = dict(zip(reasons.NAMES[1:], counts[1:].tolist(), strict=True))
        return {"surfaces_evaluated": int(counts.sum()), "rejections": rejections}
