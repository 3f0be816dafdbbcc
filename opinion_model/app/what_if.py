"""The best few single edits, for the page to offer."""

from opinion_model.advice.adviser import Question, helps, prepared
from opinion_model.advice.baselines import Baselines
from opinion_model.advice.levers import edit_text
from opinion_model.advice.reasons import why
from opinion_model.advice.report import figure_text
from opinion_model.app.background import Pause
from opinion_model.app.wire import Message
from opinion_model.basics.errors import InputError
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.engines.dynamics import RULE, Dynamics

_OFFERED = 4
_MOST_TRIES = 150


def suggestions(
    scenario: Scenario, goal: str, by: str, pause: Pause, dynamics: Dynamics = RULE
) -> Message:
    if recipe_of(scenario).settings.get("fair_start"):
        raise InputError("a fair start would undo any advice. Switch it off under Network.")
    search, longrun, _ = prepared(scenario, Question(goal, by), pause, dynamics)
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
