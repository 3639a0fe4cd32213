"""Check a job, and predict what it will cost by searching a few of its blocks."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import rasterio

from slipmap.io.grid import Grid
from slipmap.io.sources import OpenFiles
from slipmap.progress import Progress
from slipmap.screening.job import BASE, Job, prepare_jobs, read_ground, worker_count
from slipmap.screening.model import ModelLike, as_model
from slipmap.screening.plan import Block
from slipmap.screening.runner import GDAL_CACHE_BYTES
from slipmap.screening.tasks import Recipe

#: Blocks searched per band, or as many of them as fit in _SAMPLE_SECONDS.
_SAMPLES, _SAMPLE_SECONDS = 5, 3.0
# The parts of a run that are not sampled, as measured by benchmarks/run.py.
_START_SECONDS = 2.0
_WRITE_SECONDS_PER_CELL = 0.5e-6
_WRITE_SECONDS_PER_CHECKPOINT_BYTE = 5e-8
_PROCESS_BYTES, _MOST_WRITING_BYTES = 450e6, 200e6


@dataclass(frozen=True)
class Estimate:
    """What a run would search, and about what it would cost.

    Attributes
    ----------
    cells : int
        Cells to map.
    volume : (float, float)
        The range of volumes to search, m³.
    seconds, memory, disk : float
        Wall time with `workers` threads of this machine, peak memory in bytes, and peak disk use in bytes.
    """

    grid: Grid
    cells: int
    volume: tuple[float, float]
    blocks: int
    workers: int
    seconds: float
    memory: float
    disk: float


def check(
    model: ModelLike,
    *,
    methods: Iterable[str] | str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Estimate:
    """Validate every input as `run` would, raising InputError at the first fault, and estimate the run."""
    threads = worker_count(workers)
    with rasterio.Env(GDAL_CACHEMAX=GDAL_CACHE_BYTES), Progress(progress).noting_compilation():
        started = time.monotonic()
        jobs = prepare_jobs(as_model(model, methods), threads)
        surveying = time.monotonic() - started
        searched = [job for job in jobs.values() if not job.plan.search.only_surface]
        searching, stored = sum(
            (_sample(job, band) for job in searched for band in range(len(job.plan.bands))), np.zeros(2)
        )
    job = jobs[BASE]
    grid, busy = job.model.grid, max(1, min(threads, len(job.work)))
    cells, rasters = grid.rows * grid.columns * len(jobs), 8 + len(job.plan.search.methods)
    writing = surveying + cells * _WRITE_SECONDS_PER_CELL + stored * _WRITE_SECONDS_PER_CHECKPOINT_BYTE
    window = max(
        (np.prod(each.plan.window(block).shape) for each in searched for block in each.work), default=0
    )
    return Estimate(
        grid=grid,
        cells=int(job.survey.wanted.sum()),
        volume=job.plan.volume,
        blocks=len(job.work),
        workers=threads,
        seconds=float(_START_SECONDS + surveying + searching / busy + writing),
        memory=float(
            _PROCESS_BYTES
            + min(stored, _MOST_WRITING_BYTES)
            + busy * (2e7 + 8 * window * (job.model.plane_fields.size + 6))
        ),
        disk=float(3 * stored + 6 * rasters * cells),
    )


def _sample(job: Job, band: int) -> np.ndarray:
    """Return the seconds of one thread, and the bytes of checkpoints, that a band will take."""
    blocks = [block for block in job.work if block.band == band]
    if not blocks:
        return np.zeros(2)
    weights = np.array([job.work[block] for block in blocks])
    order = np.random.default_rng(0).choice(
        len(blocks), min(_SAMPLES, len(blocks)), False, weights / weights.sum()
    )
    if band == 0:
        _measure(job, min(blocks, key=job.work.__getitem__))  # Loads, or compiles, the kernels.
    cost, points = np.zeros(2), 0.0
    for index in order:
        cost, points = cost + _measure(job, blocks[index]), points + weights[index]
        if cost[0] > _SAMPLE_SECONDS:
            break
    return cost * weights.sum() / points


def _measure(job: Job, block: Block) -> tuple[float, int]:
    started = time.thread_time()
    with OpenFiles() as files:
        content = Recipe.of(job).compute(block, read_ground(job.model, job.plan, block, files))
    return time.thread_time() - started, len(content)
