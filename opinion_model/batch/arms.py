"""A baseline and its arms as one job: a chunk holds the same runs of all, and their differences."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.library import MODELS
from opinion_model.batch.chunks import Job
from opinion_model.building.agent_columns import using_columns
from opinion_model.building.arms import naming_arm
from opinion_model.building.dial_columns import columns_for
from opinion_model.core.courses import branches, lengthened
from opinion_model.core.ending import Ending, last_event_of
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import AnyScenario, Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.protocol import Pause, no_pause


def dials_in(arm: Any, usual: Collection[str] = ()) -> Collection[str]:
    """Those of its own model, if it names one. It may be unchecked."""
    model = arm.get("model") if isinstance(arm, Mapping) else None
    return Dynamics.of(None, model).dials if model in [*MODELS] else usual


def with_dial_columns_of(arms: Any, scenario: AnyScenario) -> AnyScenario:
    """With the columns in use that give dials to the arms' models."""
    for arm in arms.values() if isinstance(arms, Mapping) else ():
        scenario = using_columns(scenario, columns_for(scenario, dials_in(arm)).values())
    return scenario


def dynamics_of_arm(scenario: Scenario, of_baseline: Dynamics) -> Dynamics:
    is_same = scenario.model == of_baseline.model
    return of_baseline if is_same else Dynamics.of(None, scenario.model)


def endings_of(
    scenarios: Mapping[str, Scenario],
    dynamics: Dynamics,
    max_steps: int | None = None,
    burn_in: int | None = None,
    steps: int | None = None,
) -> list[Ending]:
    """All wait for the last event of any. So an arm that does nothing ends as the baseline does."""
    last_events = []
    for name, scenario in scenarios.items():
        with naming_arm(name):
            last_events.append(last_event_of(scenario, max_steps, steps))
    lengths = max_steps, burn_in, steps, max(last_events)
    return [dynamics_of_arm(x, dynamics).ending(x, *lengths) for x in scenarios.values()]


def of_arm(chunk: Chunk, arm: int) -> Chunk:
    """Arm 0 is the baseline."""
    prefix = f"{arm}_"
    return {name[len(prefix) :]: x for name, x in chunk.items() if name.startswith(prefix)}


@dataclass(frozen=True, eq=False)
class Arms(Job):
    """Its own scenario is the baseline's. It must have measures."""

    others: tuple[tuple[Scenario, Ending], ...] = ()

    @cached_property
    def jobs(self) -> list[Job]:
        baseline = Job(**{x.name: getattr(self, x.name) for x in fields(Job)})
        arms = (
            replace(baseline, scenario=x, ending=y, dynamics=dynamics_of_arm(x, self.dynamics))
            for x, y in self.others
        )
        return [baseline, *arms]

    @property
    def in_mesa(self) -> bool:
        return any(job.in_mesa for job in self.jobs)

    def prepare(self, runs: int | None = None) -> list[str]:
        notes = (x for job in self.jobs for x in job.prepare(runs and runs * len(self.jobs)))
        return list(dict.fromkeys(notes))

    def chunk_size(self, runs: int, pieces: int) -> int:
        return min(job.chunk_size(runs, pieces) for job in self.jobs)

    def can_use(self, saved: Chunk) -> bool:
        parts = (of_arm(saved, arm) for arm in range(len(self.jobs)))
        return all(part and job.can_use(part) for job, part in zip(self.jobs, parts, strict=True))

    def chunk(self, first: int, count: int, pause: Pause = no_pause) -> Chunk:
        chunk: Chunk = {}
        for arm, job in enumerate(self.jobs):
            part, courses = job.chunk_and_courses(range(first, first + count), pause)
            if arm == 0:
                baseline = courses
            else:
                paired = branches(first, _differences(courses, baseline), powers=4)
                part["paired_sizes"], part["paired_courses"] = paired
            chunk |= {f"{arm}_{name}": x for name, x in part.items()}
            chunk |= {"miscompiled": part["miscompiled"]} if "miscompiled" in part else {}
        return chunk


def _differences(courses: Floats, baseline: Floats) -> Floats:
    """For each measure, and then for each whether it is not 0."""
    records = max(courses.shape[1], baseline.shape[1])
    gaps = lengthened(courses, records) - lengthened(baseline, records)
    return np.concatenate([gaps, abs(np.sign(gaps))], axis=2)
