"""A scenario and its prediction, in the form that the browser draws."""

import math
from typing import Any

import numpy as np

from opinion_model.app.wire import Message
from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.basics.library import MODELS
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.building.changes import apply_changes
from opinion_model.building.generators import GENERATORS, generator_defaults
from opinion_model.building.presets import DESCRIPTIONS, QUESTION_OF, QUESTIONS
from opinion_model.building.recipe import changed
from opinion_model.building.settings import DIALS, SETTINGS, of_stage
from opinion_model.core.discrete import few_opinions
from opinion_model.core.fresh import DRAWN, drawn_afresh, given_opinions, opinion_range
from opinion_model.core.scenario import Scenario, copied, recipe_of
from opinion_model.core.stages import timeline_of
from opinion_model.core.structure import is_bounded, reverse_links
from opinion_model.display.layout import layout
from opinion_model.display.wording import decimals_for, describe_prediction, opinion_name
from opinion_model.theory.prediction import Prediction, estimated_sd

_SCALARS = (
    *("consensus", "variance", "variance_bound", "paper_bound_log10"),
    *("steps_to_settle", "average_opinion", "variance_estimate", "variance_estimate_error"),
    *("crowd_size", "crowd_size_error", "average_opinion_variance"),
)


def catalogue() -> Message:
    """The choices that the page offers."""
    return {
        "presets": DESCRIPTIONS,
        "questions": [
            [text, [x for x in DESCRIPTIONS if QUESTION_OF[x] == key]]
            for key, text in QUESTIONS.items()
        ],
        "models": list(MODELS),
        "generators": {name: generator_defaults(name) for name in GENERATORS},
        "help": {name: setting.help for name, setting in SETTINGS.items()},
    }


def scale_of(scenario: Scenario) -> tuple[float, float]:
    """Where the colour scale starts, and its length. Only a user's class can leave it, and one
    normal draw in 16,000."""
    low, span = _starting_scale(scenario)
    ends = [low, low + span]
    if scenario.has_hostile_ties:
        ends += [-low, -low - span]
    if scenario.model and MODELS[scenario.model].scale:
        ends = list(MODELS[scenario.model].scale)
    return (low, span) if ends == [low, low + span] else (min(ends), max(ends) - min(ends))


def _starting_scale(scenario: Scenario) -> tuple[float, float]:
    if given := given_opinions(scenario):
        low, span = _starting_scale(copied(scenario, events=()))
        ends = [*given, *([low, low + span] if scenario.spread else scenario.opinions[:1].tolist())]
        if min(ends) < max(ends):
            return min(ends), max(ends) - min(ends)
    if pattern := drawn_afresh(scenario):
        (mean, variance), (lowest, highest) = DRAWN[pattern], opinion_range(scenario)
        reach = round(min(4 * math.sqrt(variance), (highest - lowest) / 2), 9)
        return mean - reach, 2 * reach
    low, spread = float(scenario.opinions.min()), scenario.spread
    return (low, spread) if spread else (low - 0.5, 1.0)


class Places:
    """Lays out the network as it was before any edit, so that an edit moves nobody."""

    def __init__(self) -> None:
        self.key: int | None = None
        self._by_id: dict[str, Any] = {}

    def of(self, scenario: Scenario) -> Floats:
        """An (x, y) for each agent; NaN for those added by an edit."""
        recipe = recipe_of(scenario)
        base, largest = recipe.base, bool(recipe.settings.get("largest_component"))
        key = hash((base.ids, base.speakers.tobytes(), base.listeners.tobytes(), largest))
        if key != self.key:
            shown = apply_changes(base, {"largest_component": largest})
            self.key, self._by_id = key, dict(zip(shown.ids, layout(shown).tolist(), strict=True))
        return np.array([self._by_id.get(name, (math.nan, math.nan)) for name in scenario.ids])


def _dials(scenario: Scenario) -> Message:
    """The least, mean and most of each dial; None where nobody has the role."""
    roles = {"": np.ones(scenario.agents, bool), "leader_": scenario.leaders}
    roles["follower_"] = ~scenario.leaders
    settings, summary = recipe_of(scenario).settings, {}
    for role, members in roles.items():
        for dial in DIALS:
            if dial == "trust":
                factor = settings.get(role + dial, settings.get(dial, 1.0))
                values = np.array(factor if members.any() else [], ndmin=1)
            else:
                values = getattr(scenario, dial)[members]
            span = [values.min(), values.mean(), values.max()] if len(values) else None
            summary[role + dial] = span
    return summary


def few_named(scenario: Scenario) -> list[Message] | None:
    if scenario.model:
        sides = enumerate(MODELS[scenario.model].sides)
        return [{"value": value, "name": name} for value, name in sides] or None
    values = None if drawn_afresh(scenario) else few_opinions(scenario)
    if values is None:
        return None
    return [{"value": x, "name": opinion_name(x, scenario)} for x in values.tolist()]


def sizes_of(scenario: Scenario) -> str:
    """A tie is a drawn line, whether it is heard one way or both."""
    ties = scenario.links - int((reverse_links(scenario) >= 0).sum()) // 2
    made_up = ", opinions made up" if scenario.made_up else ""
    return f"{counted(scenario.agents, 'agent')}, {counted(ties, 'tie')}{made_up}"


def plain_average(scenario: Scenario) -> float:
    """Of what people think, before a fair start rescales it."""
    if recipe_of(scenario).settings.get("fair_start"):
        scenario = changed(scenario, fair_start=False)
    return float(scenario.opinions.mean())


def scene_of(scenario: Scenario, places: Places | None) -> Message:
    """Without ``places``, it is not going to be drawn."""
    low, span = scale_of(scenario)
    settings, links = recipe_of(scenario).settings, timeline_of(scenario).links
    simple = {key: x for key, x in settings.items() if isinstance(x, str | int | float)}
    return {
        "name": scenario.name,
        "sizes": sizes_of(scenario),
        "bounded": is_bounded(scenario),
        "notes": scenario.notes,
        "made_up": scenario.made_up,
        "rule": scenario.rule,
        "traits": scenario.traits._asdict(),
        "ids": scenario.ids,
        "low": low,
        "span": span,
        "decimals": min(decimals_for(scenario), 20),
        "fresh": {"opinions": scenario.has_fresh_opinions, "network": scenario.has_fresh_network},
        "drawn": (drawn := drawn_afresh(scenario)),
        "average": DRAWN[drawn][0] if drawn else plain_average(scenario),
        "places": places and places.of(scenario).astype(np.float32),
        "layout": places and str(places.key),
        "dials": _dials(scenario),
        "settings": {
            k: str(x) if k.endswith("seed") else x
            for k, x in (simple | of_stage(settings, "generator")).items()
        },
        "hostile": (links.sign < 0).astype(np.uint8) if scenario.has_hostile_ties else None,
        "coins": len(links.sign),  # links that can be seen to be heard
        "events": [
            {"at": x.at, "until": x.until, "action": x.action, "text": f"{x.when}: {x.text}"}
            | {"sets_opinions": x.sets_opinions}
            for x in scenario.events
        ],
        "leaders": scenario.leaders.astype(np.uint8),
        **{
            name: np.ascontiguousarray(getattr(scenario, name))
            for name in ("opinions", "speakers", "listeners", "weight", *AGENT_DEFAULTS)
        },
    }


def _camps(prediction: Prediction) -> list[Message] | None:
    """Where hostile ties part the agents into camps, the value that each camp ends on."""
    if not prediction.scenario.has_hostile_ties or prediction.consensus is not False:
        return None
    groups = prediction.groups or []
    if len(groups) != 2 or any(x.mean is None or x.variance is None for x in groups):
        return None
    return [
        {
            "size": len(x.agents),
            "mean": x.mean,
            "sd": math.sqrt(x.variance or 0),
            "variance_bound": x.variance_bound,
        }
        for x in groups
    ]


def theory_of(prediction: Prediction) -> Message:
    """A line of a class's code is shown once, with the notes, and not in the report."""
    report, reason = describe_prediction(prediction), prediction.notes.get("mean", "")
    return {
        **{name: getattr(prediction, name) for name in _SCALARS},
        **{name: prediction.array(name) for name in ("shares", "agent_means", "agent_variances")},
        "mean": None if prediction.consensus is False else prediction.mean,  # nobody ends there
        "camps": _camps(prediction),
        "rests": prediction._rests or bool(prediction.consensus),
        "sd": prediction.sd if (estimated := estimated_sd(prediction)) is None else estimated,
        "estimated": estimated is not None,
        "winners": None if prediction.outcomes is None else len(prediction.outcomes),
        "notes": prediction.notes,
        "report": report.replace(reason, reason.partition("\n")[0]).splitlines()[1:],
    }
