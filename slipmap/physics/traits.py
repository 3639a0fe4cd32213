"""What each model of the ground is like, and which analyses can take it.

A model declares its traits, and an analysis lists the traits that it supports. Any other is refused by name, so a model
with a new trait is refused until an analysis takes it up. docs/rock.md has the table that follows from this.
"""

from enum import Enum
from typing import NamedTuple


class Trait(Enum):
    """A way in which a model departs from one cohesion, one friction angle and a steady water table."""

    STRESS_DEPENDENT = "its friction depends on the normal stress"
    DIRECTIONAL = "its strength depends on how the slip surface lies"
    DEPTH_DEPENDENT = "its cohesion depends on the depth"
    WATER_DEPENDENT = "its cohesion depends on the water"
    TRANSIENT = "its pressure varies in time"
    TABLE_DEPENDENT = "its rise of pressure depends on where the water table starts"


class Model(NamedTuple):
    """A model, and the key that switches it on: a material's, or else a table's, such as "water.suction"."""

    name: str
    key: str
    traits: tuple[Trait, ...]


HOEK_BROWN = Model("Hoek-Brown rock", "ucs", (Trait.STRESS_DEPENDENT,))
JOINTS = Model("joints", "joints", (Trait.DIRECTIONAL,))
ROOTS = Model("roots", "root_cohesion", (Trait.DEPTH_DEPENDENT,))
SUCTION = Model("suction", "water.suction", (Trait.WATER_DEPENDENT,))
RAIN = Model("rain", "rain.has_storm", (Trait.TRANSIENT,))
UNSATURATED_RAIN = Model("unsaturated rain", "rain.unsaturated", (Trait.TRANSIENT, Trait.TABLE_DEPENDENT))
MODELS = (HOEK_BROWN, JOINTS, ROOTS, SUCTION, RAIN, UNSATURATED_RAIN)


class Analysis(NamedTuple):
    """An analysis, the traits that it supports, and what to do about the others.

    It takes the `loose` traits too, but with a warning: its F can then be far too high.
    """

    name: str
    supports: tuple[Trait, ...]
    advice: str = ""
    loose: tuple[Trait, ...] = ()

    def refusal(self, model: Model) -> str | None:
        """Return why it cannot take a model, if it cannot."""
        for trait in model.traits:
            if trait not in (*self.supports, *self.loose):
                return f"{model.name} cannot be used in {self.name}, because {trait.value}. {self.advice}"
        return None

    def doubt(self, model: Model) -> str | None:
        """Return the warning with which it takes a model, if there is one."""
        for trait in model.traits:
            if trait in self.loose:
                fault = f"{self.name} can lie far above the true F"
                return f"with {model.name}, {fault}, because {trait.value}. {self.advice}"
        return None


_OF_FRICTION = (Trait.STRESS_DEPENDENT, Trait.DIRECTIONAL)
_OF_COHESION = (Trait.DEPTH_DEPENDENT, Trait.WATER_DEPENDENT)
_OF_RAIN = (Trait.TRANSIENT, Trait.TABLE_DEPENDENT)
_PLAIN = "Use plain cohesion and friction."

MAPS = Analysis("maps and their studies", (*_OF_FRICTION, *_OF_COHESION, *_OF_RAIN))
SURFACES = Analysis("single surfaces", (*_OF_FRICTION, *_OF_COHESION, *_OF_RAIN))
UPPER_BOUND = Analysis(
    "the upper bound in 3D", (*_OF_COHESION, *_OF_RAIN), "Compare it with Bishop's.", loose=_OF_FRICTION
)
MOVING_TABLE = Analysis(
    "a storm's draws that move the water table",
    (*_OF_FRICTION, *_OF_COHESION, Trait.TRANSIENT),
    "Map a few water levels as scenarios instead.",
)
BACK_CALCULATION = Analysis("back-calculation", (*_OF_COHESION, *_OF_RAIN), _PLAIN)
CALIBRATION = Analysis("the soil that calibration fits", (Trait.DEPTH_DEPENDENT, *_OF_RAIN), _PLAIN)
SECTIONS = Analysis("sections", (*_OF_FRICTION, *_OF_COHESION, *_OF_RAIN))
LOWER_BOUND = Analysis(
    "a section's lower bound", (Trait.DIRECTIONAL, *_OF_COHESION, *_OF_RAIN), "Use Spencer's method."
)
HIGH_THRUST = Analysis("a thrust above a third of a wall's height", (*_OF_COHESION, *_OF_RAIN), _PLAIN)
FINITE_ELEMENTS = Analysis("the finite-element bounds", (*_OF_COHESION, *_OF_RAIN), _PLAIN)
ANALYSES = (
    MAPS,
    SURFACES,
    UPPER_BOUND,
    MOVING_TABLE,
    BACK_CALCULATION,
    CALIBRATION,
    SECTIONS,
    LOWER_BOUND,
    HIGH_THRUST,
    FINITE_ELEMENTS,
)
