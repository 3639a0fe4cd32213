"""Which studies a job has."""

from slipmap.io.config.hazard_config import Shallow
from slipmap.io.config.schema import Config
from slipmap.physics import traits
from slipmap.screening.ground.ground_ranges import GroundRanges
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.search.slide_sizes import volume_limits
from slipmap.screening.tiles.block_task import leading_method
from slipmap.screening.tiles.study import Study

#: A top layer counts as soil if it is nowhere thicker than the first number of metres; or, if it is given by its
#: thickness, if it is somewhere thinner than the second.
_THICKEST_SOIL, _THIN = 20.0, 10.0


def studies_of(model: GroundModel, ranges: GroundRanges) -> tuple[Study, ...]:
    """Return the studies that a config asks for, or gives the inputs of. Their kernels are loaded only if so."""
    config = model.config
    config.require(traits.MAPS)
    if "upper_bound" in config.search.methods:
        config.require(traits.UPPER_BOUND)
    found: list[Study] = []
    storm = None
    if config.rain is not None:
        from slipmap.hazards.rain import RainStudy, StormRecord
        from slipmap.hazards.rain_slope import SlopeRainStudy, ThresholdStudy

        assert model.strata.rain is not None
        rain = config.rain
        if rain.has_storm:
            record = StormRecord(model.strata.rain.storm(), rain.table)
            found.append(record)
            storm = record.storm if rain.hours is None else None
        if storm is not None:
            found.append(SlopeRainStudy(storm))
            found += [RainStudy(storm, _quick_method(config))] if config.searched else []
        if rain.thresholds:
            found.append(ThresholdStudy(tuple(sorted(set(rain.thresholds)))))
    shaken = config.seismic.critical_acceleration or config.seismic.pga is not None
    if shaken and config.searched:
        from slipmap.hazards.earthquake import EarthquakeStudy

        found.append(EarthquakeStudy(displacement=config.seismic.pga is not None))
    if config.uncertainty is not None:
        from slipmap.hazards.probability import ProbabilityStudy, StormProbabilityStudy

        found.append(ProbabilityStudy.of(model, _quick_method(config)))
        if config.uncertainty.storm:
            if _draws_move_table(config):
                config.require(traits.MOVING_TABLE)
            found.append(StormProbabilityStudy.of(model, _quick_method(config), storm))
    if config.search.subsurface:
        from slipmap.hazards.subsurface import SubsurfaceStudy, default_depths

        depths = config.search.subsurface
        if isinstance(depths, bool):
            depths = default_depths(volume_limits(config.search, model.grid))
        found.append(SubsurfaceStudy(tuple(sorted(set(depths))), _quick_method(config)))
    if config.search.fos_2d:
        from slipmap.hazards.plane_strain import PlaneStrainStudy

        found.append(PlaneStrainStudy(_quick_method(config)))
    if has_soil(model, ranges):
        from slipmap.hazards.shallow import ShallowStudy, slab_areas
        from slipmap.hazards.soil_maps import SoilStudy

        drains = model.strata.has_conductivity and config.water.head is None
        flows = drains or config.routes_flow
        length = model.strata.hillslope.steps * model.grid.cell_size if flows else None
        elongations = (config.shallow or Shallow()).elongations
        found.append(SoilStudy(wet=config.water.has_table, drains=drains, flow_length=length))
        found.append(ShallowStudy(slab_areas(config, model.grid), elongations, storm, shaken))
    return tuple(found)


def has_soil(model: GroundModel, ranges: GroundRanges) -> bool:
    """Return whether the top layer is a soil, whose own maps are wanted."""
    config = model.config
    if len(config.strata) < 2 or config.search.only_surface:
        return False
    if config.shallow is not None or config.routes_flow:
        return True
    thickness = ranges.thicknesses[0]
    thin = config.strata[0].bottom is None and thickness.least <= _THIN
    return thickness.greatest > 0 and (thin or thickness.greatest <= _THICKEST_SOIL)


def _draws_move_table(config: Config) -> bool:
    given, water = config.uncertainty, config.water
    assert given is not None
    by_soil = given.varies("thickness") and water.saturated_fraction is not None
    by_flow = (given.varies("thickness") or given.varies("conductivity")) and water.recharge is not None
    return given.water_level is not None or by_soil or by_flow


def _quick_method(config: Config) -> str:
    """Return the method of a study that solves each surface many times: the run's first, unless that is costly."""
    return leading_method(config.search.methods[0])
