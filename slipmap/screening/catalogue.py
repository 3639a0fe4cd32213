"""The governing surfaces as features of surfaces.gpkg."""

from pathlib import Path

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.io.geopackage import LayerWriter
from slipmap.screening import record
from slipmap.screening.footprints import Footprints
from slipmap.screening.job import Job
from slipmap.screening.mosaic import Overlay
from slipmap.screening.plan import Block
from slipmap.screening.surfaces import azimuth_of, frame_to_local

FILE, LAYER = "surfaces.gpkg", "surfaces"
#: A surface within this share of a size limit is held by it.
_AT_LIMIT = 0.06


class Catalogue:
    """Numbers surfaces as they first govern a cell, and streams them to the GeoPackage."""

    def __init__(self, job: Job, folder: Path) -> None:
        self.job, self.count = job, 0
        self._writer = LayerWriter(folder / FILE, LAYER, job.model.grid.crs)
        self._ids: dict[Block, Ints] = {}
        self._others = [f"fos_{method}" for method in job.plan.search.methods[1:]]
        self._add(
            np.zeros((0, record.SIZE)), Footprints.joined([]), {name: np.zeros(0) for name in self._others}
        )

    def identify(self, overlay: Overlay, owner: Ints) -> Ints:
        """Return each cell's surface id, or 0, writing the surfaces that are new."""
        used = np.zeros(overlay.starts[-1] + 1, bool)
        used[owner] = True
        for (block, found), start in zip(overlay.sets.items(), overlay.starts, strict=False):
            ids = self._ids.setdefault(block, np.zeros(len(found.records), np.int64))
            fresh = np.flatnonzero(used[start : start + ids.size] & (ids == 0))
            if fresh.size:
                ids[fresh] = self.count + 1 + np.arange(fresh.size)
                extras = {name: found.extras[name][fresh] for name in self._others}
                self._add(found.records[fresh], found.footprints.take(fresh), extras)
        return np.concatenate([*(self._ids[block] for block in overlay.sets), [0]])[owner]

    def forget(self, block: Block) -> None:
        """Drop the ids of a block that no later window needs."""
        self._ids.pop(block, None)

    def finish(self) -> None:
        self._writer.flush()

    def size_limits(self, rows: Floats) -> Array:
        """Return, per record, -1 if a least size holds it, 1 if a greatest does, else 0."""
        search = self.job.plan.search
        held = np.zeros(len(rows), np.int8)
        for index, limits in (
            (record.VOLUME, self.job.plan.volume),
            (record.AREA, search.area),
            (record.DEPTH, search.depth),
        ):
            if limits and not search.only_surface:
                held[rows[:, index] < limits[0] * (1 + _AT_LIMIT)] = -1
                held[rows[:, index] > limits[1] * (1 - _AT_LIMIT)] = 1
        return held

    def _add(self, rows: Floats, footprints: Footprints, extras: dict[str, Array]) -> None:
        grid, method = self.job.model.grid, self.job.plan.search.methods[0]
        center_x, center_y = grid.to_map(rows[:, record.CENTER_X], rows[:, record.CENTER_Y])
        through = grid.to_map(*frame_to_local(rows, rows[:, record.ANCHOR_X], rows[:, record.ANCHOR_Y]))
        truncated = rows[:, record.CUT_OFF] > 0
        spheroid = rows[:, record.ALONG] == rows[:, record.VERTICAL]
        pointing = np.arcsin(np.clip(rows[:, record.ANCHOR_X] / rows[:, record.VERTICAL], -0.999, 0.999))
        names = self.job.model.layer_names
        floors = [
            name if names.count(name) == 1 else f"layer {number}" for number, name in enumerate(names, 1)
        ]
        attributes = {
            "id": self.count + 1 + np.arange(len(rows)),
            "fos": rows[:, record.FOS].astype(np.float32).astype(float),
            "method": np.full(len(rows), method, object),
            "volume": rows[:, record.VOLUME],
            "area": rows[:, record.AREA],
            "depth": rows[:, record.DEPTH],
            "azimuth": azimuth_of(rows),
            "center_x": center_x,
            "center_y": center_y,
            "center_z": rows[:, record.CENTER_Z],
            "semi_along": rows[:, record.ALONG],
            "semi_across": rows[:, record.ACROSS],
            "semi_vertical": rows[:, record.VERTICAL],
            # No tilt changes a spheroid's shape; this one points its third axis at the mass.
            "tilt": np.degrees(np.where(spheroid, pointing, rows[:, record.TILT])),
            "truncated": truncated,
            "floor": np.array([*floors, None], object)[
                np.where(truncated, rows[:, record.FLOOR_LAYER], -1).astype(int)
            ],
            "through_x": through[0],
            "through_y": through[1],
            "columns": rows[:, record.COLUMNS].astype(np.int32),
            "size_limit": np.array([None, "greatest", "least"], object)[self.size_limits(rows)],
        }
        self._writer.add(footprints.to_wkb(grid), attributes | extras)
        self.count += len(rows)
