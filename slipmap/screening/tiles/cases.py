"""The cases of a run: the config's own and each scenario. They share one plan, and are searched together."""

from dataclasses import dataclass, replace
from functools import cached_property

from slipmap.errors import noting, warn
from slipmap.io.config.idle_keys import warn_of_idle_changes
from slipmap.screening.ground.input_check import find_dem_faults
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.search.plan import Block, Plan
from slipmap.screening.single.surfaces import loads_of
from slipmap.screening.tiles.job import Job, checked_plan, digest_of
from slipmap.screening.tiles.plausibility import dem_doubts
from slipmap.screening.tiles.study import StudiesOf

#: The name of the config's own case, beside those of its scenarios.
BASE = ""


@dataclass(frozen=True)
class Cases:
    """The checked job of each case, by name, with the base case first."""

    jobs: dict[str, Job]

    @classmethod
    def prepare(cls, model: GroundModel, workers: int, studies_of: StudiesOf = lambda *_: ()) -> "Cases":
        """Check every input of every case, raising InputError at the first fault."""
        models = {BASE: model} | {
            name: GroundModel(model.config.scenario(name)) for name in model.config.scenarios
        }
        jobs = {name: Job.prepare(each, workers, studies_of) for name, each in models.items()}
        notes: list[str] = []
        with noting(notes):
            config = model.config
            for name in config.scenarios:
                warn_of_idle_changes(config, name, models[name].config)
            if config.surface and not config.search.only_surface and loads_of(dict(config.surface)):
                warn(f"{config.origin}: surface: its loads have no effect on a map that is searched.")
            for key, doubt in dem_doubts(model, jobs[BASE].checked.ranges, find_dem_faults(model, workers)):
                warn(f"{config.origin}: {key}: {doubt}")
        # A layer may be weak or jointed in one scenario alone. All search the same slides, so that they can share them.
        volume = min(job.plan.volume for job in jobs.values())
        jointed = any(job.plan.jointed for job in jobs.values())

        def shared(job: Job) -> Job:
            same = (job.plan.volume, job.plan.jointed) == (volume, jointed)
            plan = job.plan if same else checked_plan(job.model, volume, jointed)
            return replace(job, plan=plan, warnings=(*notes, *job.warnings))

        return cls({name: shared(job) for name, job in jobs.items()})

    @property
    def base(self) -> Job:
        return self.jobs[BASE]

    @property
    def plan(self) -> Plan:
        return self.base.plan

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the search depends on, so that checkpoints of another run are never used."""
        return digest_of([[name, job.fingerprint] for name, job in self.jobs.items()])

    @cached_property
    def work(self) -> dict[Block, float]:
        """The blocks with anything to search in some case, and about how many points each has to map."""
        return dict(sorted(item for job in self.jobs.values() for item in job.work.items()))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(note for job in self.jobs.values() for note in job.warnings))
