"""What every tab of one server starts from. None of it changes while the server runs."""

from dataclasses import dataclass, field

from opinion_model.app.lessons import Lesson, built_in_lessons
from opinion_model.building.recipe import build
from opinion_model.core.scenario import Scenario
from opinion_model.engines.own_rules import OwnRule


@dataclass(frozen=True)
class Site:
    scenario: Scenario = field(default_factory=lambda: build({"preset": "chain"}))
    lessons: list[Lesson] | None = None  # None: the built-in ones
    own_rule: OwnRule | None = None  # from the command line or Python, never from a visitor

    @property
    def course(self) -> list[Lesson]:
        if self.lessons is None and self.own_rule is None:  # ours describe the built-in rules
            return built_in_lessons()
        return self.lessons or []


current = Site()
