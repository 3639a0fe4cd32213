"""Read a rainfall table: one row for each period of steady rain."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import InputError
from slipmap.io.config import Config
from slipmap.io.text import read_text

#: Each column's headers, without case or punctuation, and what turns it into hours, mm/h or mm.
_HEADERS = {
    "duration": {"duration": 1.0, "durationh": 1.0, "durationhours": 1.0, "durationmin": 1 / 60},
    "time": {"time": 1.0, "timeh": 1.0, "timehours": 1.0, "timemin": 1 / 60},
    "intensity": {"intensity": 1.0, "intensitymmh": 1.0, "intensitymmhr": 1.0, "intensitymmday": 1 / 24},
    "depth": {"rainmm": 1.0, "rainfallmm": 1.0, "depthmm": 1.0},
}
_MOST_PERIODS = 10_000
_MEND = "Give the columns 'duration (h)' or 'time (h)', and 'intensity (mm/h)' or 'rain (mm)'."


def _columns(header: list[str]) -> dict[str, tuple[int, float]]:
    names = [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
    return {
        key: (at, known[name])
        for key, known in _HEADERS.items()
        for at, name in enumerate(names)
        if name in known
    }


def _rows(path: Path) -> tuple[dict[str, tuple[int, float]], list[tuple[int, list[str]]]]:
    """Return the columns, and the numbered rows under the header."""
    text = read_text(path)
    for delimiter in ",;\t":
        try:
            rows = list(enumerate(csv.reader(io.StringIO(text), delimiter=delimiter), 1))
        except csv.Error as error:
            raise InputError(f"{path}: this is not a CSV table ({error}).") from None
        for number, header in rows[:50]:
            columns = _columns(header)
            if columns.keys() & {"duration", "time"} and columns.keys() & {"intensity", "depth"}:
                body = [(line, row) for line, row in rows[number:] if "".join(row).strip()]
                if long := [line for line, row in body if "".join(row[len(header) :]).strip()]:
                    raise InputError(
                        f"{path}, row {long[0]}: it has more cells than the header. Use decimal points."
                    )
                return columns, body
    raise InputError(f"{path} has no header that slipmap knows. {_MEND}")


def _read(path: Path) -> Floats:
    columns, rows = _rows(path)
    if not 0 < len(rows) <= _MOST_PERIODS:
        raise InputError(f"{path} has {len(rows):,} rows of rain. Give from 1 to {_MOST_PERIODS:,}.")
    found: dict[str, list[float]] = {key: [] for key in columns}
    for line, row in rows:
        for key, (position, factor) in columns.items():
            cell = row[position].strip() if position < len(row) else ""
            if not re.fullmatch(r"(\d+[.,]?\d*|\.\d+)([eE][-+]?\d{1,2})?", cell):
                raise InputError(f"{path}, row {line}: the {key} '{cell[:40]}' is not a number of 0 or more.")
            found[key].append(factor * float(cell.replace(",", ".")))
    hours = np.array(found["duration"]) if "duration" in found else np.diff(found["time"], prepend=0.0)
    if np.any(hours <= 0):
        raise InputError(
            f"{path}, row {rows[np.argmax(hours <= 0)][0]}: this period has no length. "
            "A time is the end of its period, counted from the start of the storm."
        )
    return np.array([hours, found["intensity"] if "intensity" in found else found["depth"] / hours])


def read_rainfall(config: Config) -> Floats:
    """Return each period's length in hours, and its intensity in mm/h, as two rows."""
    assert config.rain is not None
    try:
        return (
            np.array(config.rain.periods).T if config.rain.table is None else _read(Path(config.rain.table))
        )
    except InputError as error:
        raise config.refuse("rain.table", str(error)) from None
