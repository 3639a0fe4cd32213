"""How near the search comes to the least F, and its cost beside release 0.2.0, from this repository's history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import numpy as np
import rasterio
from measure import row, table, timed
from quality import share_too_high

import slipmap

RELEASE = "d736b63"
GROUNDS = ("uniform", "seam", "colluvium", "thin", "joints")
SEEDS = (0, 1, 2)
ONE_MATERIAL = {"materials": {"soil": {"cohesion": 20, "friction": 32, "unit_weight": 19}}}


def config_of(bench, ground, **search):
    folder = bench.data / "least_f"
    tables = tomllib.loads((folder / f"{ground}.toml").read_text(encoding="utf-8"))
    tables["search"] |= search
    return bench.write_config(folder / tables.pop("terrain")["dem"], tables)


def too_high(bench, ground):
    """Return the share of the last run's map that is too high."""
    with rasterio.open(bench.data / "least_f" / f"{ground}_least.tif") as dataset:
        return share_too_high(bench.raster(), dataset.read(1))


def held_on_fine_columns(bench):
    """Return the share of 200 of the last run's governing surfaces that are within 2% of their F on 200 columns."""
    run = slipmap.open_run(bench.out)
    surfaces = run.surfaces(
        np.random.default_rng(0).choice(run.summary["governing_surfaces"], 200, False) + 1
    )
    fine = [
        slipmap.analyze_surface(run.model, each.ellipsoid, columns=200).fos["bishop"] for each in surfaces
    ]
    return np.mean(abs(np.array(fine, float) / [each.fos for each in surfaces] - 1) <= 0.02)


def accuracy(bench, _):
    headers = (
        "Ground",
        "Effort",
        "Too high, by seed",
        "too_high_share",
        "Evaluations a cell",
        "Held on 200 columns",
    )
    table("Cells that lie over 5% above the least F of long searches", *headers)
    for effort in ("low", "normal", "high"):
        for ground in GROUNDS:
            measured, said = [], []
            for seed in SEEDS:
                summary = bench.run(config_of(bench, ground, effort=effort, seed=seed))[1]
                measured.append(f"{too_high(bench, ground):.1%}")
                said.append(f"{summary['methods']['bishop']['too_high_share']:.1%}")
            work = summary["surfaces_evaluated"] / summary["cells"]["mapped"]
            row(
                ground,
                effort,
                ", ".join(measured),
                ", ".join(said),
                f"{work:.0f}",
                f"{held_on_fine_columns(bench):.1%}",
            )


def release(bench, _):
    """The two releases take turns, so that a change in the machine's load falls on both."""
    source = bench.scratch / "release"
    archive = subprocess.check_output(["git", "archive", RELEASE, "slipmap"], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(source, filter="data")

    def run_release(config):
        line = [sys.executable, "-m", "slipmap", "run", config, "--out", bench.out]
        environment = os.environ | {"PYTHONPATH": str(source)}
        return timed(line, before=lambda: shutil.rmtree(bench.out, True), cwd=source, env=environment)

    for ground in ("uniform", "joints"):  # Compiles.
        run_release(config_of(bench, ground, effort="low"))
        bench.run(config_of(bench, ground, effort="low"))
    headers = "Ground", "0.2.0, CPU (s)", "Now, CPU (s)", "Ratio", "0.2.0, too high", "Now, too high"
    table("Normal effort beside release 0.2.0; the mean of three seeds", *headers)
    total = np.zeros(2)
    for ground in GROUNDS:
        figures = []
        for seed in SEEDS:
            config = config_of(bench, ground, seed=seed)
            before = run_release(config).cpu_seconds, too_high(bench, ground)
            figures.append([before, (bench.run(config)[0].cpu_seconds, too_high(bench, ground))])
        seconds, errors = np.mean(figures, axis=0).T
        total += seconds
        row(ground, *_costs(*seconds), *(f"{each:.1%}" for each in errors))
    row("all five", *_costs(*total), "", "")
    config = bench.write_config(bench.data / "olivares" / "dem.tif", ONE_MATERIAL)
    row(
        "whole Olivares DEM, once",
        *_costs(run_release(config).cpu_seconds, bench.run(config)[0].cpu_seconds),
        "",
        "",
    )


def _costs(before, now):
    return f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"
