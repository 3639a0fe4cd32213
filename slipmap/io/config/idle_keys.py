"""Warn of keys that do not do what they seem to, because another key wins or because nothing reads them."""

from collections.abc import Iterator

from slipmap.errors import warn
from slipmap.io.config.ground_config import WATER_CONTENTS
from slipmap.io.config.hazard_config import Uncertainty
from slipmap.io.config.schema import Config, Scenario

#: A key, and what to say of it.
Remark = tuple[str, str]

_CURVES = ("vg_alpha", "vg_n", "fx_a", "fx_n", "fx_m", "fx_r")


def warn_of_idle_keys(config: Config) -> None:
    """Warn of a config's own keys."""
    for key, remark in _of_config(config):
        warn(f"{config.origin}: {key}: {remark}")


def warn_of_idle_changes(base: Config, name: str, changed: Config) -> None:
    """Warn of the keys that one scenario changes, given the config that it makes."""
    for key, remark in _of_scenario(base, changed, base.scenarios[name]):
        warn(f"{base.origin}: scenarios.{name}.{key}: {remark}")


def _of_config(config: Config) -> Iterator[Remark]:
    """A material may carry properties for other studies, so only those that are overruled count here."""
    for name, material in config.used_materials.items():
        for key, reason in _overruled(config, name).items():
            if getattr(material, key) is not None:
                yield f"materials.{name}.{key}", f"it has no effect, because {reason}."
    own_ru = _own_ru(config)
    if config.water.ru is not None and len(own_ru) == len(config.used_materials):
        yield "water.ru", f"it has no effect, because {own_ru[0]} wins."
    rain = config.rain
    if rain and rain.unsaturated and rain.impermeable_base and config.water.suction:
        yield (
            "water.suction",
            "where the table lies under the soil, rain.impermeable_base wins: the first rain lifts the table to "
            "the soil's base, and takes the suction with it. F in the storm errs on the low side.",
        )
    top, *others = config.strata
    is_split = len(others) > 1 and top.material is not None and others[0].material == top.material
    if is_split and top.bottom is None:
        yield (
            "layers[2]",
            "it has the soil's material, but slabs and the soil's water are of layers[1] alone.",
        )
    if config.uncertainty is not None:
        yield from _of_uncertainty(config, config.uncertainty)


def _of_uncertainty(config: Config, given: Uncertainty) -> Iterator[Remark]:
    used = config.used_materials
    if given.varies("ucs") and not any(
        given.setting(name, "ucs") and each.ucs is not None for name, each in used.items()
    ):
        yield "uncertainty.ucs", "it has no effect, because no material that it covers has a ucs."
    if given.varies("correlation") and not (given.varies("cohesion") and given.varies("friction")):
        yield "uncertainty.correlation", "it has no effect unless both cohesion and friction scatter."
    for title in given.materials:
        if config.material_name(title) not in used:
            yield f"uncertainty.materials.{title}", "it has no effect, because no layer has that material."


def _of_scenario(base: Config, changed: Config, given: Scenario) -> Iterator[Remark]:
    for title, change in given.materials.items():
        name = base.material_name(title)
        if name not in changed.used_materials:
            yield f"materials.{title}", "it has no effect, because no layer has that material."
            continue
        for key, reason in (_overruled(changed, name) | _unread(changed, name)).items():
            if getattr(change, key) is not None:
                yield f"materials.{title}.{key}", f"it has no effect, because {reason}."
    if given.water is not None and (own_ru := _own_ru(changed)):
        yield "water", f"it does not replace {own_ru[0]}, which wins in that material. Change that too."
    by_rain_alone = (
        given.rain is not None and changed.water.seepage is None and changed.water.recharge is None
    )
    if by_rain_alone and base.water.has_table and not base.parallel_seepage:
        yield (
            "rain",
            "it turns the seepage along the slope, which alone raises F above the base case's. "
            'Give the base case water.seepage = "parallel".',
        )


def _own_ru(config: Config) -> list[str]:
    return [f"materials.{name}.ru" for name, each in config.used_materials.items() if each.ru is not None]


def _overruled(config: Config, name: str) -> dict[str, str]:
    """Return why each key of a material that another key overrules would have no effect."""
    found = {}
    own = {n: layer for n, layer in enumerate(config.strata[:-1], 1) if name in config.materials_of(layer)}
    if all(layer.thickness is not None or layer.bottom is not None for layer in own.values()):
        winners = (
            f"layers[{n}].{'thickness' if each.bottom is None else 'bottom'} wins" for n, each in own.items()
        )
        found["thickness"] = next(winners, "the last layer has no bottom")
    if config.materials[name].root_cohesion is None:
        found["root_depth"] = "the material has no root_cohesion"
    return found


def _unread(config: Config, name: str) -> dict[str, str]:
    """Return why each key of a material that serves only some water or storm would have no effect."""
    water, rain = config.water, config.rain
    unsaturated = rain is not None and rain.unsaturated
    found = {}
    if not water.has_table and water.head is None:
        found["saturated_unit_weight"] = "there is no water table"
    if rain is None:
        found["diffusivity"] = "the scenario has no rain"
    if rain is None and (len(config.strata) < 2 or name not in config.materials_of(config.strata[0])):
        found["conductivity"] = "the scenario has no rain, and a recharge flows through the soil alone"
    if not unsaturated:
        found["gardner_alpha"] = "rain.unsaturated is off"
    if not (water.suction or water.drying):
        found |= dict.fromkeys(
            _CURVES if unsaturated else (*_CURVES, *WATER_CONTENTS), "water.suction is off"
        )
    return found
