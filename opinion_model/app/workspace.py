"""One scenario, with everything worked out for it. A change makes a new workspace."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from opinion_model.app import downloads, links, quotas, scenes
from opinion_model.app.background import Pause
from opinion_model.app.descriptions import described
from opinion_model.app.effects import FEWEST_RUNS, MEAN_OPINION, Pairing, are_on_one_scale
from opinion_model.app.measures import NOT_ASKED, Asked, offered, offers_view
from opinion_model.app.outcomes import Outcomes
from opinion_model.app.player import Player
from opinion_model.app.wire import Message
from opinion_model.batch.chunks import Job
from opinion_model.building.recipe import without_events
from opinion_model.core.columns import columns_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.theories import theory_of
from opinion_model.measuring.plan import Measure
from opinion_model.theory.offer import NO_TIME_TO_TRACE, Theory
from opinion_model.theory.prediction import Prediction

_QUICK_AGENTS, _QUICK_LINKS = 200, 5_000
_QUICK_SECONDS = 0.2  # for tracing a class
_LARGE_PREDICTIONS = threading.Semaphore(2)  # across tabs: each takes up to 100 MB


def _is_quick(scenario: Scenario) -> bool:
    is_small = scenario.agents <= _QUICK_AGENTS and scenario.links <= _QUICK_LINKS
    return is_small and not scenario.events


class Workspace:
    def __init__(
        self,
        scenario: Scenario,
        version: int,
        known: Prediction | None = None,
        given: Dynamics | None = None,
        outcomes: Outcomes | None = None,
        asked: Asked = NOT_ASKED,
        offers_all: bool = True,
    ) -> None:
        assert scenario.seed is not None
        seed, dynamics = scenario.seed, Dynamics.of(given, scenario.model)
        plan = asked.plan_for(scenario, dynamics)
        if plan.split and not columns_of(scenario).saved:  # a table that a visitor has brought
            scenario = plan.ready(scenario)
        self.scenario, self.version = scenario, version
        self.job = Job(scenario, dynamics.ending(scenario), seed, dynamics, plan=plan)
        self.offered = offered(self.job) if offers_all else plan
        is_alike = outcomes is not None and outcomes.job.meter.names == self.job.meter.names
        self.outcomes = outcomes if outcomes and is_alike else Outcomes(self.job)
        self.player: Player | None = None
        self.prediction, self._given, self._asked = known, given, asked
        self._pairings: dict[tuple[Scenario, Measure], Pairing] = {}
        self._predicting = threading.Lock()
        self._theory: Theory | None = None
        if _is_quick(scenario) or dynamics.measures or not dynamics.name:
            quick = theory_of(scenario, dynamics, seconds=_QUICK_SECONDS)
            if quick.why_none != NO_TIME_TO_TRACE:
                self._theory = replace(quick, seconds=math.inf)
        if known is None and self._theory is not None and (_is_quick(scenario) or not self._theory):
            self.prediction = self._theory.within(quotas.EXACT_AGENTS)

    def view(self, places: scenes.Places | None) -> Message:
        scenario, dynamics, ending = self.scenario, self.job.dynamics, self.job.ending
        scene = scenes.scene_of(scenario, places) | {
            "version": self.version,
            "link": links.query_of(scenario),
            "stem": downloads.file_stem(scenario),
            **described(scenario, dynamics),
            "few": None if dynamics.is_users else scenes.few_named(scenario),
            "fluctuates": ending.may_fluctuate and ending.max_steps,
            **offers_view(self.job, self.offered, self._theory),
        }
        theory = self.prediction and not scenario.events and scenes.theory_of(self.prediction)
        theory = theory or None  # with events, `theory` has two to work out
        return {"scene": scene, "theory": theory, "runs": self.outcomes.view(self.prediction)}

    @cached_property
    def eventless(self) -> "Workspace":
        scenario = without_events(self.scenario)
        return Workspace(scenario, self.version, None, self._given, None, self._asked, False)

    def play(self, run: int, job: Job, is_shown: Callable[[int], bool] = lambda _: True) -> Player:
        """On that job's engine. With events, the same run without them goes beside it."""
        ghost = None
        if self.scenario.events:
            plain = self.eventless.scenario
            ending = job.dynamics.ending(plain, last_event=job.ending.last_event)
            ghost = Player(replace(job, scenario=plain, ending=ending), run, self.offered, is_shown)
        return Player(job, run, self.offered, is_shown, ghost)

    def theory(self, pause: Pause) -> Message:
        theory = scenes.theory_of(self.predicted(pause))
        if self.scenario.events:
            plain = scenes.theory_of(self.eventless.predicted(pause))
            theory["without"] = {"average_opinion": plain["average_opinion"]}
        return theory

    def beside(self, pinned: "Workspace | None", name: str | None, pause: Pause) -> Message:
        """The baseline, with at least as many runs, and the effect. Where the theory is silent on
        either, only runs can tell the two apart, so a few are made."""
        baseline = pinned or self.eventless
        if any(x.predicted(pause).average_opinion is None for x in (baseline, self)):
            self.outcomes.extend_to(FEWEST_RUNS, pause)
        baseline.outcomes.extend_to(self.outcomes.count, pause)
        theory, shown = baseline.theory(pause), baseline.view(None)
        return {
            "baseline": shown | {"theory": theory},
            "runs": self.outcomes.view(self.prediction),
            "effect": {} if baseline is self else self.effect(pinned, name, pause),
        }

    def effect(self, pinned: "Workspace | None", name: str | None, pause: Pause) -> Message:
        """Of the events, or of all that has changed since another was ``pinned``."""
        if self.outcomes.count < FEWEST_RUNS:
            return {}
        baseline = pinned or self.eventless
        if not are_on_one_scale(baseline.scenario, self.scenario):
            return {"sentence": "Opinions mean different things in the two, so no effect is given."}
        if name is None and pinned and self.job.counts_clusters and pinned.job.counts_clusters:
            name = "clusters"  # camps may differ around the same mean
        measure = next((x for x in self.offered.measures if x.name == name), MEAN_OPINION)
        if (key := (baseline.scenario, measure)) not in self._pairings:
            self._pairings[key] = Pairing(baseline.job, self.outcomes.job, measure)
        what = "With this event" if len(self.scenario.events) == 1 else "With these events"
        what = "Compared with the pinned one" if pinned else what
        return self._pairings[key].view(self.outcomes.count, what, pause)

    def predicted(self, pause: Pause) -> Prediction:
        with self._predicting:
            if self.prediction is None:
                with _LARGE_PREDICTIONS:
                    pause()
                    most, effort = quotas.EXACT_AGENTS, quotas.ESTIMATE_EFFORT
                    self.prediction = self.derived.within(most, None, effort)
            return self.prediction

    @property
    def derived(self) -> Theory:
        if self._theory is None:
            self._theory = self.job.theory(exact=None)
        return self._theory
