"""Store small results of this release, for `test_stored.py` to open in every later one.

    python -m tests.release.record

The inputs are those of release 0.1.0's archive, so that every release maps the same ground.
"""

import shutil
import tempfile
import tomllib
import zipfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import tomli_w

import slipmap
from slipmap.screening.tiles.checkpoints import Checkpoints
from tests.terrains import CORNER, hills, write_raster

HERE = Path(__file__).parent


def copy_inputs(folder):
    with zipfile.ZipFile(HERE / "stored_0.1.0.zip") as archive:
        results = ("finished/", "unfinished/out/")
        archive.extractall(folder, [name for name in archive.namelist() if not name.startswith(results)])


def record_finished(folder):
    """High effort leaves a later search little to gain, so the maps can be compared closely."""
    config = tomllib.loads((folder / "config.toml").read_text(encoding="utf-8"))
    config["search"] |= {"effort": "high", "subsurface": [3], "fos_2d": True}
    (folder / "config.toml").write_text(tomli_w.dumps(config), encoding="utf-8")
    slipmap.run(folder / "config.toml", folder / "finished")


def record_compact(folder):
    joints = [{"dip": 25, "dip_direction": 90, "cohesion": 5, "friction": 24}]
    config = {
        "terrain": {"dem": "dem.tif"},
        "materials": {"rock": {"ucs": 3000, "gsi": 25, "mi": 8, "unit_weight": 23, "joints": joints}},
        "search": {"volume": [8000, 40000], "effort": "high"},
        "output": {"surfaces": "hotspots"},
        "report": {"hotspot_fos": 2.5},
    }
    (folder / "compact.toml").write_text(tomli_w.dumps(config), encoding="utf-8")
    slipmap.run(folder / "compact.toml", folder / "compact")


def record_calibration(folder):
    """The slides lie on the steepest fifth of some hills."""
    dem = hills(48, relief=25).astype(np.float32)
    write_raster(folder / "hills.tif", dem)
    steepest = np.argsort(-np.hypot(*np.gradient(dem)), axis=None)[: dem.size // 5]
    rows, columns = np.divmod(np.random.default_rng(0).choice(steepest, 60, replace=False), dem.shape[1])
    points = np.column_stack([CORNER[0] + 10 * columns + 5, CORNER[1] - 10 * rows - 5])
    np.savetxt(folder / "slides.csv", points, "%.1f", ",", header="x,y", comments="")
    slipmap.calibrate(folder / "hills.tif", folder / "slides.csv", folder / "calibration")


def record_unfinished(folder):
    save = Checkpoints.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with mock.patch.object(Checkpoints, "save", save_and_stop), suppress(KeyboardInterrupt):
        slipmap.run(folder / "unfinished" / "config.toml", folder / "unfinished" / "out", workers=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for record in (copy_inputs, record_finished, record_compact, record_calibration, record_unfinished):
            record(Path(scratch))
        shutil.make_archive(str(HERE / f"stored_{slipmap.__version__}"), "zip", scratch)
