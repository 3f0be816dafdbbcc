"""What the theory can say of a scenario under some dynamics. Higher layers ask only this."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.core.scenario import Scenario, copied
from opinion_model.theory import moments, predictor, signs
from opinion_model.theory.class_predictor import FOR_TIME, predict_class
from opinion_model.theory.course import Course
from opinion_model.theory.linear_class import ClassCourse, LinearClass
from opinion_model.theory.prediction import Prediction, why_no_closed_form, withheld

NO_TIME_TO_TRACE = (
    "Nothing is predicted, so as not to keep these runs waiting: the class has very many paths to "
    "follow. Use predict, or give --exact."
)
_SECONDS = 60.0  # for a class's long run, at the usual limit of size
_CUBE = 1e-9  # seconds for the closed forms, times the cube of the agents


@dataclass(frozen=True, eq=False)
class Theory:
    """A class may have been proved to be the scenario's rule, or to be ``linear``, or both."""

    scenario: Scenario
    why_none: str | None = None
    linear: LinearClass | None = None
    is_the_rule: bool = True
    seconds: float = math.inf  # that a class's theory may take, to keep nobody waiting

    @staticmethod
    def of_rule(scenario: Scenario) -> "Theory":
        return Theory(scenario, why_no_closed_form(scenario))

    @staticmethod
    def none(scenario: Scenario, reason: str) -> "Theory":
        return Theory(scenario, reason, is_the_rule=False)

    def __bool__(self) -> bool:
        return self.why_none is None

    @cached_property
    def _as_rule(self) -> Scenario:
        return copied(self.scenario, model=None) if self.scenario.model else self.scenario

    @cached_property
    def course(self) -> Course:
        return ClassCourse(self.scenario, self.linear) if self.linear else Course(self.scenario)

    def predict(
        self, exact: bool | None = None, estimate: bool | None = None, with_length: bool = True
    ) -> Prediction:
        """A run's length may take trial runs to tell, and longer than all the other figures."""
        estimate = False if estimate is None and exact is False else estimate
        return self.within(predictor.LARGEST[exact], estimate, with_length=with_length)

    def within(
        self,
        largest: int,
        estimate: bool | None = None,
        effort: float = 1.0,
        with_length: bool = True,
    ) -> Prediction:
        """Dense matrices for up to ``largest`` agents; ``effort`` scales an estimate's work."""
        if self.why_none:
            return withheld(self.scenario, self.why_none)
        if not self.is_the_rule:
            return self._of_class(largest)
        affordable = max(round(min(self.seconds / _CUBE, 1e18) ** (1 / 3), -2), 200)
        if is_hurried := affordable < min(largest, self.scenario.agents):
            largest, estimate, with_length = int(affordable), False, False
        found = predictor.predict_within(self._as_rule, largest, estimate, effort, with_length)
        found = replace(found, scenario=self.scenario)
        if is_hurried:
            found.notes |= {k: FOR_TIME for k, x in found.notes.items() if x.startswith("Skipped")}
        variances = found.array("agent_variances")
        is_whole = variances is not None and not np.isnan(variances).any()
        if self.linear and not (is_whole and found.average_opinion_variance is not None):
            return signs.completed(found, self._of_class(largest))
        return found

    def _of_class(self, largest: int) -> Prediction:
        assert isinstance(self.course, ClassCourse)
        usual = _SECONDS * max(largest / predictor.EXACT_AGENTS, 1) ** 3
        return predict_class(self.course, largest, min(usual, self.seconds), self.seconds < usual)

    def at(self, step: int) -> Prediction:
        """For runs that stop there."""
        if self.why_none:
            return withheld(self.scenario, self.why_none)
        return moments.predict_at(self.course, step, self.seconds)

    def by_step(self, steps: int) -> moments.StepMoments:
        if self.why_none:
            raise InputError(self.why_none)
        return moments.step_moments(self.course, steps)
