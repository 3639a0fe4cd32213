"""Whatever happens to a file, our parsers read it or raise InputError."""

import random
import re

import openpyxl
import pytest

import slipmap
from slipmap.errors import InputError
from tests.io.projects import ascii_grid, embankment, planes, point_file, scoops_project

pytestmark = pytest.mark.usefixtures("quiet")
JUNK = [
    b"",
    b"\0",
    b"\xff\xfe",
    b"-1",
    b"0",
    b"1e999",
    b"1e25",
    b"nan",
    b'"',
    b"\n",
    b",",
    b"\\",
    b"9" * 5000,
    b"[" * 2000,
]
CONFIG = """\
[terrain]
dem = "dem.asc"
cell_size = 1.0
[materials]
file = "table.{suffix}"
[materials.rock]
cohesion = {{ file = "mat.txt", column = 1, interpolate = false }}
friction = 30
unit_weight = 20
[[layers]]
material = "clay"
bottom = {{ point = [1, 1, 20], dip = 10, dip_direction = 90 }}
[[layers]]
material = "rock"
[water]
head = "heads.txt"
"""


def damaged(content, chance):
    at = chance.randrange(len(content))
    if (kind := chance.randrange(5)) == 0:
        return content[:at]
    if kind == 1:
        return content[:at] + chance.randbytes(chance.randint(1, 3)) + content[at + 1 :]
    if kind == 2:
        lines = content.split(b"\n")
        at = chance.randrange(len(lines))
        return b"\n".join(lines[:at] + lines[at : at + 1] * chance.choice([0, 2]) + lines[at + 1 :])
    word = chance.choice(list(re.finditer(rb"[\w.]+", content))[: 60 if kind == 3 else None])
    return content[: word.start()] + chance.choice(JUNK) + content[word.end() :]


@pytest.mark.parametrize(
    "name", ["run.toml", "case.scp", "dem.asc", "dem.prj", "table.csv", "table.xlsx", "mat.txt", "heads.txt"]
)
def test_damage_gives_a_result_or_a_message(name, tmp_path):
    rows = [["name", "c (kPa)", "phi", "gamma"], ["clay", 5.5, 22, 18], ["sand", 0, 33, 19]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    texts = {
        "run.toml": CONFIG.format(suffix="xlsx" if name == "table.xlsx" else "csv"),
        "dem.asc": ascii_grid(embankment(6), 1.0, (5e5, 5e6)),
        "dem.prj": "Projection UTM\nZone 10\nDatum NAD27\nZunits METERS\nUnits METERS\n",
        "table.csv": "\n".join(",".join(map(str, row)) for row in rows),
        "mat.txt": point_file("coords\nijk\ndelz zmin\n10 0\nzlocation\ntop", lambda i: [(1, 9), (2, i)], 6),
        "heads.txt": point_file("coords\nijz", lambda i: [(0, 20), (20, 0)], 6),
    }
    texts["run.toml"] = texts["run.toml"].replace("[1, 1,", "[5e5, 5e6,")
    for each, text in texts.items():
        (tmp_path / each).write_text(text)
    project = scoops_project(tmp_path)
    config = project if name == "case.scp" else tmp_path / "run.toml"
    planes(slipmap.GroundModel.from_config(config))
    content, chance, refused = (tmp_path / name).read_bytes(), random.Random(name), 0
    for _ in range(80):
        (tmp_path / name).write_bytes(damaged(content, chance))
        try:
            planes(slipmap.GroundModel.from_config(config))
        except InputError as error:
            assert str(tmp_path) in str(error)
            refused += 1
    assert refused > 10
