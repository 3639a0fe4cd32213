"""Reference problems, solved through the public API. Each module here defines ``checks()``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """One reference value beside ours.

    Attributes
    ----------
    problem, method : str
        What was solved, and how.
    reference : float
        The published or closed-form value.
    ours : float or None
        Our value; None if the solve failed.
    source : str
        Where the reference value comes from.
    tolerance : float or None
        The relative difference allowed; None where the value is only reported, with `note` saying why.
    """

    problem: str
    method: str
    reference: float
    ours: float | None
    source: str
    tolerance: float | None = None
    note: str = ""
