"""The best few single edits, for the page to offer."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice
from typing import Any

from opinion_model.advice.adviser import Question, helps, prepared
from opinion_model.advice.baselines import Baselines
from opinion_model.advice.goals import GOALS, Outlook
from opinion_model.advice.levers import LEVERS, edit_text
from opinion_model.advice.reasons import why
from opinion_model.advice.report import figure_text
from opinion_model.advice.search import Search
from opinion_model.app.background import Pause
from opinion_model.app.wire import Message
from opinion_model.basics.errors import InputError
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.core.structure import is_bounded
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics

_OFFERED = 4
_MOST_TRIES = 150
_WAYS = 2
_PLAINEST = {"goal": "higher", "by": "persuade"}
_THE_PAPERS = {"model": "none", "rule": "average"}
_FOR_THE_COMMAND_LINE = re.compile(r" (Try (it with )?--.*|Simulate instead\.)|\n.*")


def _simpler(scenario: Scenario) -> Iterator[Message]:
    """Without what may stand in the way of advice: one thing, or else several."""
    is_fair = recipe_of(scenario).settings.get("fair_start")
    obstacles: list[tuple[Any, str, dict[str, Any]]] = [
        (scenario.noise.any(), "switch noise off", {"noise": 0}),
        (
            scenario.has_fresh_opinions or scenario.has_fresh_network,
            "use one start",
            {"fresh": "no"},
        ),
        (is_fair, "switch the fair start off", {"fair_start": False}),
        (scenario.events, "take the events back", {"events": []}),
        (is_bounded(scenario), "lift the limit on confidence", {"confidence": "inf"}),
        (scenario.model or scenario.rule != "average", "use the paper's rule", _THE_PAPERS),
    ]
    found = [(text, settings) for is_there, text, settings in obstacles if is_there]
    for size in range(1, len(found) + 1):
        for some in combinations(found, size):
            settings = {name: x for _, each in some for name, x in each.items()}
            yield {"text": ", and ".join(text for text, _ in some), "settings": settings}


def suggestions(
    scenario: Scenario, goal: str, by: str, pause: Pause, served: Dynamics | None = None
) -> Message:
    """Or else the ``problem``, and ``ways`` on that have been tried."""

    def attempt(way: Message) -> tuple[Search, Outlook, list[str]]:
        pause()
        other = bind(changed(scenario, **way.get("settings", {})), served)
        if recipe_of(other).settings.get("fair_start"):
            raise InputError("a fair start would undo any advice.")
        question = Question(way.get("goal", goal), way.get("by", by))
        return prepared(other, question, pause, Dynamics.of(served, other.model))

    def works(way: Message) -> bool:
        with suppress(InputError):
            return bool(attempt(way))
        return False

    try:
        search, longrun, _ = attempt({})
    except InputError as error:
        asked = [{"by": x} for x in LEVERS if x != by] + [{"goal": x} for x in GOALS if x != goal]
        ways = list(islice(filter(works, asked), _WAYS))
        simpler = list(_simpler(scenario))
        simpler += [] if ways else [x | _PLAINEST for x in simpler]
        ways += islice(filter(works, simpler), 1)
        return {"problem": _FOR_THE_COMMAND_LINE.sub("", str(error)), "ways": ways}
    search.most_tries, before = _MOST_TRIES, search.goal.of(longrun)
    best = search.best(longrun, search.lever.allowed, _OFFERED)
    offers = [
        {
            "edit": option.edit,
            "text": edit_text(option.edit),
            "after": figure_text(goal, option.after, scenario, 0),
            "why": why(search.goal, longrun, option),
            "theory": {
                "mean": (mean := option.longrun.origin + option.longrun.means.mean()),
                "average_opinion": mean,
                "sd": option.after if goal == "surer" else None,
                "shares": option.longrun.shares,
                "agent_means": option.longrun.origin + option.longrun.means,
            },
        }
        for option in best
        if helps(search, longrun, before, option)
    ]
    figures = {"before": before, **Baselines(search, longrun, 1, draws=5).after(1)}
    texts = {name: figure_text(goal, value, scenario, 0) for name, value in figures.items()}
    return {"figure": search.goal.figure, "offers": offers, "exact": search.tried_all, **texts}
