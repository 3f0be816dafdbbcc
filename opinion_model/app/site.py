"""What every tab of one server starts from. Only the agent class changes as it runs."""

from dataclasses import dataclass, field

from opinion_model.app.lessons import Lesson, built_in_lessons
from opinion_model.app.measures import NOT_ASKED, Asked
from opinion_model.app.served_class import ServedClass
from opinion_model.building.recipe import build
from opinion_model.core.scenario import Scenario


@dataclass(frozen=True)
class Site:
    scenario: Scenario = field(default_factory=lambda: build({"preset": "chain"}))
    lessons: list[Lesson] | None = None  # None: the built-in ones
    served: ServedClass | None = None  # from the command line or Python, never from a visitor
    asked: Asked = NOT_ASKED  # likewise

    @property
    def course(self) -> list[Lesson]:
        if self.lessons is None and self.served is None:  # ours describe the built-in rules
            return built_in_lessons()
        return self.lessons or []


current = Site()
