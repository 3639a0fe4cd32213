"""Judge a factor-of-safety map against one made by Scoops3D, or by long searches."""

from typing import NamedTuple

import numpy as np
import rasterio


class Quality(NamedTuple):
    """Shares of cells more than 2% too high (or empty) and more than 10% too low, and the median ratio."""

    missed: float
    suspect: float
    median: float

    @property
    def matches(self):
        return self.missed <= 0.05 and self.suspect <= 0.02 and 0.97 <= self.median <= 1.01


def _cells(path):
    with rasterio.open(path) as dataset:
        return np.where(dataset.read_masks(1), dataset.read(1), np.nan)


def _with_neighbours(cells, beyond):
    """Stack each cell with the four beside it."""
    wide = np.pad(cells, 1, constant_values=beyond)
    return np.stack([cells, wide[:-2, 1:-1], wide[2:, 1:-1], wide[1:-1, :-2], wide[1:-1, 2:]])


def compare_maps(ours, reference, dem):
    """Compare where the reference has F under 5, more than five cells from missing data.

    Scoops3D paints cells that a mass only partly covers, so a cell is held to the range of the reference
    over itself and its four neighbours.
    """
    ours, reference, inland = _cells(ours), _cells(reference), np.isfinite(_cells(dem))
    for _ in range(5):
        inland = _with_neighbours(inland, False).all(axis=0)
    judged = inland & (reference > 0) & (reference < 5)
    around = _with_neighbours(np.where(judged, reference, np.nan), np.nan)[:, judged]
    values = np.nan_to_num(ours[judged], nan=np.inf)
    return Quality(
        float(np.mean(values > 1.02 * np.nanmax(around, axis=0))),
        float(np.mean(values < 0.9 * np.nanmin(around, axis=0))),
        float(np.median(values / reference[judged])),
    )


def share_too_high(fos, least):
    """Return the share of the cells with a least F below 2 that are blank, or over 5% above it."""
    counted = least < 2
    return float(np.mean(~(fos[counted] <= 1.05 * least[counted])))
