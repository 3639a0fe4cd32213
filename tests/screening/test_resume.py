"""Nothing is lost to an interruption, a full disk or a second run."""

import errno
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import slipmap
from slipmap.io.write.run_folder import RunFolder
from slipmap.screening.maps import writer
from slipmap.screening.maps.paint_task import PaintTask
from slipmap.screening.search.plan import Block
from slipmap.screening.tiles import checkpoints, local
from slipmap.screening.tiles.checkpoints import Checkpoints
from slipmap.screening.tiles.tile_task import TileTask
from tests.terrains import hills, raster_bytes, write_project, write_raster


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    config = write_project(folder, hills(100))
    return config, raster_bytes(slipmap.run(config, folder / "out").folder)


def interrupt(config, out, monkeypatch, error, after=2, **options):
    """Run until the saving of a checkpoint raises an error."""
    save, saved = Checkpoints.save, []

    def failing(self, block, content):
        if len(saved) == after:
            raise error
        saved.append(save(self, block, content))

    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, slipmap.RunError)) as caught:
        patch.setattr(Checkpoints, "save", failing)
        slipmap.run(config, out, workers=1, **options)
    return caught.value


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_an_interrupted_run_resumes_to_the_same_bits(finished, tmp_path, monkeypatch, error):
    config, expected = finished
    interrupt(config, tmp_path, monkeypatch, error)
    assert not (tmp_path / "fos.tif").exists()
    assert slipmap.run(config, tmp_path, tile_size=500).summary["blocks"] == {"total": 4, "resumed": 2}
    assert raster_bytes(tmp_path) == expected
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.parametrize("damage", ["truncated", "flipped", "swapped"])
def test_a_damaged_checkpoint_is_computed_again(finished, tmp_path, monkeypatch, damage):
    config, expected = finished
    interrupt(config, tmp_path, monkeypatch, KeyboardInterrupt())
    first, second = sorted(tmp_path.rglob("*.npz"))
    content = first.read_bytes()
    middle = len(content) // 2
    flipped = content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]
    first.write_bytes(
        {"truncated": content[:middle], "flipped": flipped, "swapped": second.read_bytes()}[damage]
    )
    assert slipmap.run(config, tmp_path).summary["blocks"]["resumed"] == 1
    assert raster_bytes(tmp_path) == expected


@pytest.mark.parametrize("change", ["dem", "setting"])
def test_changed_inputs_are_never_mixed_in(tmp_path, monkeypatch, change):
    config = write_project(tmp_path, hills(100))
    interrupt(config, tmp_path / "out", monkeypatch, KeyboardInterrupt())
    dem = hills(100)
    dem[50, 50] += 0.01 * (change == "dem")
    write_project(tmp_path, dem, **({"water": {"ru": 0.1}} if change == "setting" else {}))
    with pytest.warns(slipmap.SlipmapWarning, match="have changed"):
        assert slipmap.run(config, tmp_path / "out").summary["blocks"]["resumed"] == 0


def test_an_input_that_changes_during_a_run_stops_it(tmp_path, monkeypatch):
    config, run_locally = write_project(tmp_path, hills(100)), local.run_locally

    def changing(agenda, *arguments):
        write_raster(tmp_path / "dem.tif", hills(100, seed=2))
        agenda.job.model.__setstate__({})  # As when a large DEM has passed through the cache.
        return run_locally(agenda, *arguments)

    monkeypatch.setattr("slipmap.pipeline.runner.run_locally", changing)
    with pytest.raises(slipmap.InputError, match="changed during the run"):
        slipmap.run(config, tmp_path / "out")


def test_results_never_replace_an_input(tmp_path):
    config = write_project(tmp_path, water={"depth": "depth.tif"})
    before = write_raster(tmp_path / "depth.tif", np.full((48, 48), 3.0)).read_bytes()
    with pytest.raises(slipmap.InputError, match="would replace the input"):
        slipmap.run(config, tmp_path, overwrite=True)
    assert (tmp_path / "depth.tif").read_bytes() == before


def test_two_runs_cannot_share_a_folder(finished, tmp_path):
    with RunFolder(tmp_path).held(), pytest.raises(slipmap.InputError, match="Another run"):
        slipmap.run(finished[0], tmp_path)


def test_old_results_survive_a_failed_overwrite(finished, tmp_path, monkeypatch):
    config, expected = finished
    shutil.copytree(config.parent / "out", tmp_path, dirs_exist_ok=True)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writer.SurfaceLayer, "finish", full)
    with pytest.raises(slipmap.RunError, match="No space"):
        slipmap.run(config, tmp_path, methods="ordinary", overwrite=True)
    assert raster_bytes(tmp_path) == expected


@pytest.mark.parametrize("moves", range(6))
def test_a_swap_cut_short_at_any_step_is_undone(tmp_path, monkeypatch, moves):
    names = ["fos.tif", "summary.json", "volume.tif"]
    for name in names:
        (tmp_path / name).write_text("old")
    folder, replace, done = RunFolder(tmp_path), Path.replace, []

    def dying(source, target):
        if len(done) >= moves:  # Like a killed process, it cannot clean up either.
            raise SystemExit
        done.append(replace(source, target))

    with (
        folder.held(),
        monkeypatch.context() as patch,
        pytest.raises(SystemExit),
        folder.publishing(True) as staging,
    ):
        for name in names:
            (staging / name).write_text("new")
        patch.setattr(Path, "replace", dying)
    assert moves == 0 or not (tmp_path / "fos.tif").exists()
    with folder.held():
        assert [(tmp_path / name).read_text() for name in names] == ["old"] * 3


def test_a_tile_that_keeps_failing_is_named_and_the_rest_kept(finished, tmp_path, monkeypatch):
    config, expected = finished
    compute = TileTask.checkpoint

    def failing(self, block, files):
        if block.name == "0_1_0":
            raise MemoryError("too big")
        return compute(self, block, files)

    with monkeypatch.context() as patch, pytest.raises(slipmap.RunError, match=r"tile 0_1_0 .*too big"):
        patch.setattr(TileTask, "checkpoint", failing)
        slipmap.run(config, tmp_path)
    assert slipmap.run(config, tmp_path).summary["blocks"]["resumed"] == 3
    assert raster_bytes(tmp_path) == expected


def test_a_checkpoint_of_another_format_version_is_not_used(tmp_path, monkeypatch):
    stored, block = Checkpoints(tmp_path, "job"), Block(0, 0, 0)
    stored.save(block, checkpoints.packed({}, "job", block))
    assert stored.has(block)
    monkeypatch.setattr(checkpoints, "FORMAT_VERSION", checkpoints.FORMAT_VERSION + 1)
    assert not stored.has(block)


def test_painted_windows_resume_too(tmp_path, monkeypatch):
    dem = np.pad(hills(60), ((0, 0), (230, 0)), constant_values=np.nan)
    config = write_project(tmp_path, dem)
    expected = raster_bytes(slipmap.run(config, tmp_path / "whole").folder)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writer.MapWriter, "finish", mock.Mock(side_effect=KeyboardInterrupt))
        slipmap.run(config, tmp_path / "out")
    first, _ = sorted(tmp_path.glob("out/.slipmap/checkpoints/*/*/*.npz"))
    first.write_bytes(first.read_bytes()[:-100])
    with mock.patch.object(PaintTask, "compute", autospec=True, side_effect=PaintTask.compute) as painting:
        slipmap.run(config, tmp_path / "out")
    assert painting.call_count == 1
    assert raster_bytes(tmp_path / "out") == expected


def test_a_run_moved_with_its_inputs_still_opens(tmp_path):
    config = write_project(tmp_path / "here")
    slipmap.run(config, tmp_path / "here" / "out")
    (tmp_path / "here").rename(tmp_path / "there")
    run = slipmap.open_run(tmp_path / "there" / "out")
    assert np.isfinite(run.model.profiles(*run.summary["min_fos_at"]).ground)
    write_raster(tmp_path / "there" / "dem.tif", hills(seed=9))
    with pytest.raises(slipmap.InputError, match="has changed since"):
        _ = slipmap.open_run(run.folder).model
