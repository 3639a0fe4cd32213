"""The regional run, from a ground model to a folder of results."""

import os
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError

from slipmap.errors import RunError, SlipmapWarning
from slipmap.io import summary
from slipmap.io.config import describe
from slipmap.io.folder import RunFolder
from slipmap.progress import Progress
from slipmap.screening import cluster
from slipmap.screening.checkpoints import Checkpoints
from slipmap.screening.job import Job, worker_count
from slipmap.screening.maps import MapMaker
from slipmap.screening.model import ModelLike, as_model
from slipmap.screening.plan import Block
from slipmap.screening.results import Run
from slipmap.screening.tasks import run_locally

#: GDAL's block cache would otherwise grow to a twentieth of the machine's memory.
GDAL_CACHE_BYTES = 64 * 2**20


def run(
    model: ModelLike,
    out: str | os.PathLike[str],
    *,
    methods: Iterable[str] | str | None = None,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Run:
    """Map the least factor of safety, and write the results to a folder.

    An interrupted run resumes when it is called again with the same inputs.

    Parameters
    ----------
    model : GroundModel, path or mapping
        The ground, or its config.
    out : path
        The folder for the results.
    methods : names, optional
        Replace the config's search.methods.
    workers : int, optional
        Threads on this machine; by default, one for each core.
    tile_size : int, optional
        Cells along the side of one Dask task. It never changes a result.
    scheduler : distributed.Client, address or scheduler file, optional
        Compute on that Dask cluster.
    overwrite : bool
        Replace existing results, once the new ones are complete.
    progress : bool
        Report on stderr.

    Raises
    ------
    InputError
        Before any computing, if an input cannot be used.
    RunError
        If the run could not finish. Finished tiles are kept.
    """
    folder, threads, reporter = RunFolder(Path(out)), worker_count(workers), Progress(progress)
    timings: dict[str, float] = {}
    started = time.monotonic()
    if not overwrite:
        folder.refuse_existing()
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES), reporter.noting_compilation():
        with _timing(timings, "check"):
            job = Job.prepare(as_model(model, methods), threads)
            job.tiles([], tile_size, threads)
        connection = nullcontext() if scheduler is None else cluster.connect(scheduler)
        with connection as client, folder.held(), _reporting_write_errors(folder):
            if not overwrite:
                folder.refuse_existing()
            checkpoints = Checkpoints(folder.checkpoints, job.fingerprint)
            with _timing(timings, "search"):
                resumed = _search(job, checkpoints, client, threads, tile_size, reporter)
            with folder.publishing(overwrite) as staging:
                with _timing(timings, "write"):
                    content = _write(job, checkpoints, staging, threads, reporter)
                content |= {
                    "blocks": {"total": len(job.work), "resumed": resumed},
                    "folder": str(folder.path.absolute()),
                }
                summary.write_summary(
                    staging, content | {"timings": timings | {"total": time.monotonic() - started}}
                )
    _warn_if_empty(job, content)
    return Run(folder.path)


@contextmanager
def _timing(timings: dict[str, float], name: str) -> Iterator[None]:
    started = time.monotonic()
    yield
    timings[name] = time.monotonic() - started


@contextmanager
def _reporting_write_errors(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except (OSError, RasterioError, CPLE_BaseError) as error:
        raise RunError(
            f"Cannot write to {folder.path} ({error.__cause__ or error}). Finished tiles and earlier results "
            "are kept: free some space, then run the same command to resume."
        ) from error


def _search(
    job: Job, checkpoints: Checkpoints, client: Any, threads: int, tile_size: int | None, progress: Progress
) -> int:
    """Compute every block that has no sound checkpoint; return how many had one."""
    missing = [block for block in job.work if not checkpoints.has(block)]
    resumed, total = len(job.work) - len(missing), sum(job.work.values())
    if resumed:
        progress.say(f"Resuming: {resumed} of {len(job.work)} blocks are done.")
    elif checkpoints.others_exist:
        message = (
            "The inputs or settings have changed since the unfinished run in this folder; starting afresh."
        )
        warnings.warn(message, SlipmapWarning, stacklevel=3)

    def deliver(block: Block, content: bytes) -> None:
        checkpoints.save(block, content)
        progress.advance(job.work[block])

    with progress.stage("Searching", total, total - sum(job.work[block] for block in missing)):
        if client is None:
            failures = run_locally(job, job.tiles(missing, tile_size, threads), threads, deliver)
        else:
            tiles = job.tiles(missing, tile_size, max(cluster.thread_count(client), threads))
            failures = cluster.run_on_cluster(job, tiles, client, deliver, progress)
    if failures:
        named = "; ".join(f"{job.place(tile)}: {error!r}" for tile, error in list(failures.items())[:10])
        raise RunError(
            f"{len(failures)} tile(s) kept failing: {named}. The other tiles are kept; "
            "run the same command to try these again."
        )
    return resumed


def _write(
    job: Job, checkpoints: Checkpoints, folder: Path, threads: int, progress: Progress
) -> dict[str, Any]:
    """Write every result but the summary, and return the summary's content."""
    maker = MapMaker(job, checkpoints, folder)
    with progress.stage("Writing", len(maker.mosaic.windows)):
        content = maker.write(threads, progress)
    config = job.model.config.changed(search={"volume": job.plan.volume})
    summary.save_arrays(folder, config)
    return content | {
        "config": describe(config),
        "grid": asdict(job.model.grid),
        "inputs": {path: summary.file_checksum(path) for path in job.model.paths},
        "versions": summary.versions(),
    }


def _warn_if_empty(job: Job, content: dict[str, Any]) -> None:
    cells = content["cells"]
    if cells["mapped"]:
        return
    if cells["too_flat"] > cells["near_edge"] + cells["no_solution"]:
        cause = f"the ground is too flat, with slopes under search.min_slope = {job.plan.search.min_slope:g}°"
    else:
        cause = (
            "no slide of {:g} to {:g} m³ fits on the valid data and has a solution; try another search.volume"
        )
    warnings.warn(f"No cell has a value: {cause.format(*job.plan.volume)}.", SlipmapWarning, stacklevel=3)
