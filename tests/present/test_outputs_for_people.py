import csv
import json
import re
import xml.etree.ElementTree as ET
import zipfile
from html.parser import HTMLParser

import geopandas
import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from rasterio.warp import transform

import slipmap
from slipmap.cli import main
from tests.terrains import AWKWARD_NAME, hill_model


def command(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_hotspots_part_the_cells_below_the_limit(presented):
    zones, fos = geopandas.read_file(presented.folder / "hotspots.gpkg", layer="hotspots"), presented.read()
    points = shapely.points(*presented.grid.coordinates(*np.indices(fos.shape).reshape(2, -1)))
    cells, found = zones.sindex.query(points, predicate="within")
    np.testing.assert_array_equal(np.sort(cells), np.flatnonzero(fos < 1.6))
    assert list(zones["rank"]) == list(range(1, len(zones) + 1))
    assert zones.fos.is_monotonic_increasing
    np.testing.assert_allclose(
        zones.fos, [fos.ravel()[cells[found == at]].min() for at in zones.index], atol=1e-4
    )
    np.testing.assert_allclose(zones["area"], zones.geometry.area)
    assert 1 < len(zones) < presented.summary["governing_surfaces"] / 20


def test_two_scarps_are_two_hotspots(tmp_path):
    north, east = np.indices((60, 100)) * 10.0
    bumps = sum(height * np.exp(-((east - x) ** 2) / 80**2) for x, height in ((250, 70), (750, 55)))
    dem = bumps * np.tanh((north - 300) / 50) * np.exp(-((north - 300) ** 2) / 300**2)
    run = slipmap.run(hill_model(dem, {"effort": "normal"}), tmp_path)
    zones = slipmap.find_hotspots(run, below=1.0)
    np.testing.assert_allclose(zones.fields["x"] - run.grid.west, [250, 750], atol=30)
    assert len(slipmap.find_hotspots(run, below=0.01)) == 0


def test_the_summary_by_polygons(presented):
    rows, fos = {row["name"]: row for row in rows_of(presented.folder / "areas.csv")}, presented.read()
    assert float(rows["'=west()"]["area_below"]) == 100 * np.sum(fos[:, :30] < 1.6)
    assert float(rows[AWKWARD_NAME]["fos"]) == pytest.approx(presented.min_fos, abs=1e-4)


def test_hotspots_can_be_found_again_below_another_limit(presented, tmp_path):
    line = "hotspots", presented.folder, "--below", 1.3, "--out", tmp_path / "worst.gpkg"
    assert command(*line).exit_code == 0
    assert sum(float(row["area"]) for row in rows_of(tmp_path / "worst.csv")) == 100 * np.sum(
        presented.read() < 1.3
    )
    assert command(*line).exit_code == 2


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.texts, self.links = [], []
        self.feed(text)

    def handle_data(self, data):
        self.texts.append(data)

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("href", "src")]


def test_the_report_is_self_contained_and_keeps_names_as_text(presented):
    text = (presented.folder / "report.html").read_text(encoding="utf-8")
    page = Page(text)
    assert page.texts.count(AWKWARD_NAME) >= 4
    assert "<b>=1+1" not in text
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not re.search(r"https?:|<script", text)
    assert f"{presented.min_fos:.2f}" in page.texts
    assert {"Hotspots", "Earthquake", "Scenarios", "Search quality"} <= set(page.texts)


def test_names_stay_text_in_styles_project_and_csv(presented):
    with zipfile.ZipFile(presented.folder / "project.qgz") as archive:
        project = ET.fromstring(archive.read("project.qgs"))
    for root in (project, ET.parse(presented.folder / "units.qml").getroot()):
        assert AWKWARD_NAME in [entry.get("label") for entry in root.iter("paletteEntry")]
    assert rows_of(presented.folder / "hotspots.csv")[0]["material"] == AWKWARD_NAME
    assert all(path.with_suffix(".qml").exists() for path in presented.folder.rglob("*.tif"))


def test_inspect_explains_a_cell_from_longitude_and_latitude(presented, tmp_path):
    x, y = presented.summary["min_fos_at"]
    (longitude,), (latitude,) = transform(presented.grid.crs, "EPSG:4326", [x], [y])
    line = (
        "inspect",
        presented.folder,
        "--at",
        longitude,
        latitude,
        "--json",
        "--figure",
        tmp_path / "why.png",
    )
    printed = json.loads(command(*line).stdout)
    assert printed["surface"]["fos"] == presented.min_fos
    assert len(printed["fos"]) == 6
    assert printed["fos"]["bishop"] == pytest.approx(presented.min_fos, rel=0.01)
    (base,) = printed["base"]
    assert (base["material"], base["cohesion"]) == (AWKWARD_NAME, pytest.approx(8))
    assert 0 < base["pore_pressure"] < 5 * 9.81
    assert (tmp_path / "why.png").stat().st_size > 50_000


def test_inspect_says_why_a_cell_has_no_value(presented):
    x, y = presented.grid.coordinates(*np.argwhere(presented.read("status") == 3)[0])
    assert "has no value: too near" in command("inspect", presented.folder, "--at", x, y).stdout
    outside = command("inspect", presented.folder, "--at", 5000, 5000)
    assert (outside.exit_code, "outside the map" in outside.stderr) == (2, True)
