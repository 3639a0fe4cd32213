"""Run tiles on this machine's cores, with Dask's threaded scheduler. The kernels release the GIL."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module

from slipmap.errors import InputError
from slipmap.hazards.study import Study
from slipmap.io.sources import OpenFiles
from slipmap.screening.blocks import search_block
from slipmap.screening.checkpoints import label
from slipmap.screening.findings import encode
from slipmap.screening.ground import Ground
from slipmap.screening.job import Job, Tile, read_ground
from slipmap.screening.plan import Block, Plan

#: How often a tile is tried before it is given up.
ATTEMPTS = 3
Deliver = Callable[[Block, bytes], None]
#: The tiles that were given up, each with its last error.
Failures = dict[Tile, BaseException]


@dataclass(frozen=True)
class Recipe:
    """All that computing a block needs, but for its ground."""

    plan: Plan
    studies: tuple[Study, ...]
    fingerprint: str

    @classmethod
    def of(cls, job: Job) -> "Recipe":
        return cls(job.plan, job.studies, job.fingerprint)

    def compute(self, block: Block, ground: Ground) -> bytes:
        """Return the content of a block's checkpoint."""
        return encode(search_block(self.plan, self.studies, block, ground), label(self.fingerprint, block))


def run_locally(job: Job, tiles: list[Tile], workers: int, deliver: Deliver) -> Failures:
    """Compute the tiles, handing each block to `deliver` on the thread that computed it."""
    from dask.threaded import get

    failures: Failures = {}
    waiting, stopping = iter(tiles), threading.Event()

    def attempt(tile: Tile, block: Block, files: OpenFiles) -> bytes | None:
        for _ in range(ATTEMPTS):
            try:
                return Recipe.of(job).compute(block, read_ground(job.model, job.plan, block, files))
            except InputError:
                raise
            except Exception as error:
                last = error
        failures[tile] = last
        return None

    def run_next_tile() -> None:
        # Whichever task starts takes the next tile, so tiles run in order and share cached cells.
        tile = next(waiting, None)
        if tile is None:
            # Writing needs it, and one core would otherwise idle while the others finish their tiles.
            import_module("pyogrio")
            return
        with OpenFiles() as files:
            for block in tile:
                if not stopping.is_set() and (content := attempt(tile, block, files)) is not None:
                    deliver(block, content)

    graph = {("tile", number): (run_next_tile,) for number in range(len(tiles) + 1)}
    with ThreadPoolExecutor(workers, "slipmap") as pool:
        try:
            get(graph, list(graph), pool=pool)
        finally:
            stopping.set()
    return failures
