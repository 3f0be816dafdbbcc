"""Whether the starting ties still tell who is heard, with an agent class or a fresh network."""

from collections.abc import Iterator
from typing import Any

from opinion_model.batch.chunks import Job
from opinion_model.core.runs import Frame
from opinion_model.core.structure import is_bounded
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.engines.model import Model
from opinion_model.engines.own_rules import takes_turns
from opinion_model.fitting.class_code import changes_who_is_heard


def trace_with_ties(job: Job, run: int) -> Iterator[tuple[Frame, bool]]:
    """Each frame, and whether the starting ties held up to it."""
    scenario, own_rule = job.scenario, job.own_rule
    if scenario.has_fresh_network:
        yield from ((frame, False) for frame in job.engine.trace(job.seed, run))
        return
    # Under a confidence, who is near changes from turn to turn.
    hold = not (own_rule and takes_turns(own_rule.roles().values()) and is_bounded(scenario))
    # Its name is asked first, since another thread may be compiling.
    if own_rule is None or not (job.engine_name == "mesa" or job.in_mesa):
        hold = hold and not (own_rule and changes_who_is_heard(own_rule))
        yield from ((frame, hold) for frame in job.engine.trace(job.seed, run))
        return
    engine = _OpenEngine(scenario, job.ending, own_rule, scenario.dials)
    columns = scenario.listeners, scenario.speakers, scenario.probability
    ties = list(zip(*(x.tolist() for x in columns), strict=True))
    for frame in engine.trace(job.seed, run):
        hold = hold and _hearing(engine.running) == (ties, job.ending.confidence.tolist())
        yield frame, hold


class _OpenEngine(MesaEngine):
    def model(self, seed: int, run: int) -> Model:
        self.running = super().model(seed, run)
        return self.running


def _hearing(model: Model) -> tuple[list[Any], list[float]]:
    place = {agent: k for k, agent in enumerate(model.population)}
    ties = [(k, place[x.speaker], x.probability) for agent, k in place.items() for x in agent.links]
    return ties, [agent.confidence for agent in place]
