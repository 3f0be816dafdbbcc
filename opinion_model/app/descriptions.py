"""What the page says a scenario is: its title, what its agents do, and whose model that is."""

from opinion_model.app import class_dials
from opinion_model.app.wire import Message
from opinion_model.basics.library import MODELS
from opinion_model.building.presets import DESCRIPTIONS, PRESETS
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.core.structure import is_bounded
from opinion_model.engines.class_code import may_listen, names_used
from opinion_model.engines.dynamics import Dynamics

_TYING = {"tie", "untie"}
_THE_PAPER = (
    "The model is that of Preciado, Tahbaz-Salehi and Jadbabaie, “On Asymptotic Consensus Value in "
    "Directed Random Networks”."
)


def described(scenario: Scenario, dynamics: Dynamics) -> Message:
    """A file or a generator may share a preset's name, and a preset may be given another rule."""
    preset, title, look_for = PRESETS.get(scenario.name), scenario.name, ""
    if preset and preset["generator"] == recipe_of(scenario).settings.get("generator"):
        title, look_for = DESCRIPTIONS[scenario.name]
        if (scenario.model, scenario.rule) != (preset.get("model"), preset.get("rule", "average")):
            title, look_for = f"The network of “{title}”", ""
    return {
        "title": title,
        "look_for": "" if dynamics.is_users else look_for,
        "credit": _credit(scenario, dynamics),
        "own": None if dynamics.habits.foreseeable else _class_view(scenario, dynamics),
    }


def _credit(scenario: Scenario, dynamics: Dynamics) -> str:
    if dynamics.name:
        return MODELS[dynamics.model].credit if dynamics.model else ""
    if scenario.traits.in_pairs:
        return "The model is after Deffuant and others (2000)."
    if scenario.traits.passes_on:
        return ""
    is_stubborn = ((scenario.stubbornness > 0) & (scenario.stubbornness < 1)).any()
    authors = ["Friedkin and Johnsen (1990)"] if is_stubborn else []
    authors += ["Hegselmann and Krause (2002)"] if is_bounded(scenario) else []
    if authors:
        return f"The model is after {', and '.join(authors)}."
    if scenario.stubbornness.any() or scenario.noise.any():
        return ""  # the paper has neither zealots nor noise
    return (
        "The model is that of DeGroot (1974)." if (scenario.probability == 1).all() else _THE_PAPER
    )


def _class_view(scenario: Scenario, dynamics: Dynamics) -> Message:
    model, leaders = MODELS.get(scenario.model or ""), scenario.leaders
    ours = MODELS.get(dynamics.model or "")
    return {
        "name": dynamics.name,
        "title": ours.title if ours else dynamics.name,
        "classes": [] if model else [x.__name__ for x in dynamics.classes],
        "note": ours.does if ours else " ".join(dynamics.notes(scenario)),
        "model": scenario.model,
        "source": model and model.file.read_text("utf-8"),  # a user's own is never shown
        # The notes on the class depend on these, and on no dial.
        "program": str((dynamics.name, scenario.rule, leaders.any(), leaders.all())),
        "dials": class_dials.sliders(scenario, dynamics),
        "rewires": "speaker" in dynamics.assigned or bool(names_used(dynamics.classes) & _TYING),
        "listens": may_listen(dynamics.roles(), scenario),
        "line": ours.line if ours else (),
        "ringed": ours.ringed[1] if ours and ours.ringed else None,
        "alike": ours.alike if ours else 0,
    }
