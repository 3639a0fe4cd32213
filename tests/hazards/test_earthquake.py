import numpy as np
import pytest

import slipmap
from slipmap.hazards.earthquake import EarthquakeStudy, critical_acceleration, newmark_displacement
from slipmap.io.sources import OpenFiles
from slipmap.screening.columns.ground_fields import KH
from slipmap.screening.columns.surface_record import as_surfaces
from slipmap.screening.search.block_search import BlockSearch, Measure
from slipmap.screening.tiles.block_task import search_block
from slipmap.screening.tiles.job import Job, read_ground
from slipmap.solvers.method import get_method
from tests.terrains import hill_model


@pytest.mark.parametrize("water", [{"ru": 0.1}, {"table": 500.0}])
def test_f_is_one_at_the_critical_acceleration(water):
    job = Job.prepare(hill_model(water=water, seismic={"kh": 0.3}, surcharge={"load": 20.0}), 1)
    block = next(iter(job.work))
    with OpenFiles() as files:
        ground = read_ground(job.model, job.plan, block, files)
    found = search_block(job.plan, block, {"": (ground, (EarthquakeStudy(),))})[""]["earthquake"]
    chosen = np.flatnonzero(critical_acceleration(found) > 0)[::40]
    assert chosen.size > 5
    for row, acceleration in zip(found.records[chosen], critical_acceleration(found)[chosen], strict=True):
        row.score = 1.0
        shaken = BlockSearch(
            job.plan, block, Measure(ground.changed({KH: acceleration}), get_method("bishop"))
        )
        assert shaken.scored(as_surfaces([row])).score == pytest.approx(1, abs=0.01)


def test_the_map_parts_what_fails_under_a_given_shaking_from_what_stands(tmp_path):
    search = {"effort": "normal"}
    result = slipmap.run(hill_model(search=search, seismic={"kh": 0.25, "pga": 0.4}), tmp_path)
    critical, fos = result.read("critical_acceleration"), result.read()
    assert 0.05 < np.mean(fos < 1) < 0.9
    assert np.mean((critical < 0.25) == (fos < 1)) > 0.985
    np.testing.assert_allclose(
        result.read("newmark_displacement"), newmark_displacement(critical, 0.4), rtol=1e-3, atol=1e-6
    )


def test_newmark_displacement():
    found = newmark_displacement(np.array([0.1, 0.4, 0.5, 0.0, np.nan]), 0.4)
    by_logarithms = 10 ** (0.215 + 2.341 * np.log10(0.75) - 1.438 * np.log10(0.25))
    np.testing.assert_allclose(found, [by_logarithms, 0, 0, np.inf, np.nan])
