"""Measures as the model reporters of Mesa's DataCollector."""

from functools import partial
from typing import Any

from opinion_model.core.ending import Ending
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import timeline_of
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.mesa_engine import MesaEngine, MesaRun
from opinion_model.engines.model import Model
from opinion_model.measuring.meter import Meter, Rows
from opinion_model.measuring.plan import Plan


class _Reader:
    """The collector asks for each name once in a step, so all are taken when the first is."""

    def __init__(self, meter: Meter, engine: MesaEngine) -> None:
        self._meter, self._engine = meter, engine
        self._unread: dict[str, float] = {}
        self._step = -1

    def report(self, name: str, model: Model) -> float:
        if name not in self._unread or model.steps != self._step:
            run = MesaRun(self._engine, model, None)
            self._meter = self._meter.in_stage(run.stage)
            values = self._meter.read(Rows.of(model.run, run))
            self._unread = dict(zip(self._meter.names, values.ravel().tolist(), strict=True))
            self._step = model.steps
        return self._unread.pop(name)


def reporters(
    plan: Plan, scenario: Scenario, ending: Ending, dynamics: Dynamics, seed: int
) -> dict[str, Any]:
    if not plan.measures:
        return {}
    meter = Meter(plan, timeline_of(scenario).stages()[0], dynamics, seed, ending.origin)
    reader = _Reader(meter, MesaEngine(scenario, ending, dynamics))
    return {name: partial(reader.report, name) for name in meter.names}
