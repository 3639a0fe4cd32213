"""Run tiles on a Dask cluster. Only the client writes; workers return each block's findings."""

import copy
import threading
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import slipmap
from slipmap.errors import InputError, RunError
from slipmap.io.sources import OpenFiles
from slipmap.progress import Progress
from slipmap.screening.ground import Ground
from slipmap.screening.job import Job, Tile, read_ground
from slipmap.screening.model import CHUNK, GroundModel
from slipmap.screening.tasks import ATTEMPTS, Deliver, Failures, Recipe

#: Tasks submitted and not yet collected, per thread of the cluster.
_IN_FLIGHT = 2
_CONNECT_SECONDS = 15


class WorkerVersionError(InputError):
    """A worker has another version of slipmap than the client."""


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """Yield a client for a scheduler's address or file. A `Client` is yielded as it is, and left open."""
    from distributed import Client

    if isinstance(scheduler, Client):
        _check_versions(scheduler)
        yield scheduler
        return
    text = str(scheduler)
    is_file = Path(text).is_file()
    if not is_file and (":" not in text or text.endswith(".json")):
        raise InputError(
            f"scheduler: '{text}' is neither a scheduler file nor an address such as tcp://host:8786."
        )
    where = {"scheduler_file": text} if is_file else {"address": text}
    try:
        client = Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: cannot connect to {text} ({error}). Is the scheduler running?"
        ) from None
    with client:
        _check_versions(client)
        yield client


def thread_count(client: Any) -> int:
    """Return how many tasks the cluster can run at once."""
    return int(sum(client.nthreads().values()))


def _version() -> str:
    return slipmap.__version__


def _refuse_version(worker: str, theirs: str, ours: str) -> WorkerVersionError:
    return WorkerVersionError(
        f"scheduler: {worker} has slipmap {theirs}, but this is {ours}. Install the same version on every worker."
    )


def _check_versions(client: Any) -> None:
    for worker, found in client.run(_version, on_error="return").items():
        if isinstance(found, ImportError | AttributeError):
            raise _refuse_version(f"worker {worker}", "missing or too old", _version())
        if isinstance(found, str) and found != _version():
            raise _refuse_version(f"worker {worker}", found, _version())


def compute_tile(
    version: str, recipe: Recipe, tile: Tile, source: GroundModel | list[Ground]
) -> list[bytes] | None:
    """Return the checkpoint of each block, or None if this worker cannot read the inputs as the client did."""
    if version != _version():  # Workers may join after the first check.
        raise _refuse_version("a worker", _version(), version)
    results = []
    with OpenFiles() as files:
        for index, block in enumerate(tile):
            try:
                ground = (
                    source[index]
                    if isinstance(source, list)
                    else read_ground(source, recipe.plan, block, files)
                )
            except (InputError, OSError):
                return None
            results.append(recipe.compute(block, ground))
    return results


class _Dispatcher:
    """Submits tiles, sending the ground with them once a worker has failed to read it."""

    def __init__(self, job: Job, client: Any, tiles: list[Tile]) -> None:
        self.job, self.client = job, client
        self.waiting = deque(tiles)
        self.sending = job.model.in_memory
        self.running: dict[Any, Tile] = {}
        self.news = threading.Event()

    def submit_next(self) -> None:
        tile = self.waiting.popleft()
        if self.sending:
            # A block at a time, so that the client's memory does not depend on the tile size.
            self.waiting.extendleft((block,) for block in tile[1:])
            tile = tile[:1]
        key = f"slipmap-{uuid.uuid4().hex}"
        future = self.client.submit(task_for(self.job, tile, self.sending), key=key, retries=ATTEMPTS - 1)
        future.add_done_callback(lambda _: self.news.set())
        self.running[future] = tile


class _Call:
    """A call of `compute_tile`, wrapped so that Dask does not search its arguments for tasks."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __call__(self) -> list[bytes] | None:
        return compute_tile(*self.arguments)


def task_for(job: Job, tile: Tile, sending: bool = False) -> _Call:
    """Return a tile's task: with its ground if `sending`, else with the checksums of the chunks that it reads."""
    if sending:
        with OpenFiles() as files:
            grounds = [read_ground(job.model, job.plan, block, files) for block in tile]
        return _Call(_version(), Recipe.of(job), tile, grounds)
    model, squares = (
        copy.copy(job.model),
        {square for block in tile for square in job.reach(block).chunks(CHUNK)},
    )
    model.checksums = {square: job.model.checksums[square] for square in squares}
    return _Call(_version(), Recipe.of(job), tile, model)


def run_on_cluster(
    job: Job, tiles: list[Tile], client: Any, deliver: Deliver, progress: Progress
) -> Failures:
    """Compute the tiles, a bounded number at a time. Dask reruns the tasks of a lost worker."""
    dispatcher, failures = _Dispatcher(job, client, tiles), Failures()
    try:
        while dispatcher.waiting or dispatcher.running:
            threads = thread_count(client)
            if not threads:
                progress.say_once("Waiting for workers to join the scheduler.")
            while dispatcher.waiting and len(dispatcher.running) < _IN_FLIGHT * max(threads, 1):
                dispatcher.submit_next()
            dispatcher.news.wait(1.0)
            dispatcher.news.clear()
            for future in [future for future in dispatcher.running if future.done()]:
                _collect(dispatcher, future, deliver, failures, progress)
    except Exception as error:
        if client.status != "running" or client.scheduler is None:
            raise RunError(
                "The connection to the scheduler was lost. Run the same command to resume."
            ) from error
        raise
    finally:
        for future in dispatcher.running:
            future.release()
    return failures


def _collect(
    dispatcher: _Dispatcher, future: Any, deliver: Deliver, failures: Failures, progress: Progress
) -> None:
    try:
        contents = future.result(timeout=5)
    except TimeoutError as error:
        if future.status != "error":
            return  # Its worker died holding the result, and Dask is computing it again.
        failures[dispatcher.running.pop(future)] = error
        return
    except WorkerVersionError:
        raise
    except Exception as error:
        failures[dispatcher.running.pop(future)] = error
        return
    tile = dispatcher.running.pop(future)
    if contents is None:
        progress.say_once(
            "Workers cannot read the inputs as this machine does, so it sends them their windows."
        )
        dispatcher.sending = True
        dispatcher.waiting.appendleft(tile)
        return
    for block, content in zip(tile, contents, strict=True):
        deliver(block, content)
