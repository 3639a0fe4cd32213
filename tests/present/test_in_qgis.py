"""Real QGIS, headless, under the system's Python."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from slipmap.cli import main
from tests.terrains import AWKWARD_NAME, hills, write_project

SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.fixture
def in_qgis(tmp_path):
    if (
        not Path(SYSTEM_PYTHON).exists()
        or subprocess.run([SYSTEM_PYTHON, "-c", "import qgis.core"], capture_output=True).returncode
    ):
        pytest.skip("QGIS is not installed")
    settings = {
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": tmp_path,
        "XDG_CONFIG_HOME": tmp_path,
    }
    settings["SLIPMAP_COMMAND"] = Path(sys.executable).with_name("slipmap")

    def run(*arguments):
        line = [SYSTEM_PYTHON, Path(__file__).with_name("in_qgis.py"), *arguments]
        done = subprocess.run(line, capture_output=True, text=True, env=os.environ | settings, timeout=600)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return run


def test_a_moved_run_opens_with_its_crs_and_colours(presented, in_qgis, tmp_path):
    found = in_qgis("project", presented.folder, tmp_path / "map.png")
    assert found["crs"] == "EPSG:32717"
    assert len(found["layers"]) == len(list(presented.folder.glob("*.tif"))) + 3
    assert all(state == [True, "EPSG:32717"] for state in found["layers"].values())
    assert found["shown"] == ["Hotspots", "Least factor of safety (Bishop)", "Hillshade"]
    palette = np.array(["#b2182b", "#f4753f", "#fed976", "#d8ecf3", "#92c5de", "#4f93c6", "#ffffff"])
    expected = palette[np.searchsorted([1, 1.25, 1.5, 2, 3, np.inf], presented.read())]
    assert len(np.unique(expected)) == 7
    np.testing.assert_array_equal(found["colours"], expected)
    np.testing.assert_array_equal(found["colours_from_qml"], expected)
    assert AWKWARD_NAME in found["unit_labels"]
    assert found["surface_renderer"] == "graduatedSymbol"
    assert "Volume (m³)" in found["surface_fields"]


def test_the_plugin_runs_its_algorithms(in_qgis, tmp_path):
    assert CliRunner().invoke(main, ["plugin", "--out", str(tmp_path / "plugin.zip")]).exit_code == 0
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        archive.extractall(tmp_path / "plugins")
    config = write_project(tmp_path / "my río", hills(130))
    found = in_qgis("plugin", tmp_path / "plugins", config.with_name("dem.tif"), config, config.parent)
    assert found["layers"] == {"Least factor of safety": "singlebandpseudocolor", "Hotspots": "RuleRenderer"}
    assert any(0 < share < 90 for share in found["progress"])
    assert "has F =" in found["explanation"]
    assert "data:image/png" in (config.parent / "why.html").read_text(encoding="utf-8")
    assert "friction" in found["refused"]
    assert "Cancelled" in found["cancelled"]
    assert not (config.parent / "cancelled" / "fos.tif").exists()
