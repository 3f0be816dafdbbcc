"""What the fit of an agent class took for granted, as notes."""

import math

import numpy as np

from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.engines.binding import dial_record
from opinion_model.engines.class_code import remembers
from opinion_model.fitting import forecasts
from opinion_model.fitting.models import Model, Point
from opinion_model.fitting.simulated import ClassModel


def class_notes(
    model: ClassModel, best: Point, intervals: dict[str, list[float]], fits: bool
) -> list[str]:
    simulator, dynamics = model.simulator, model.simulator.dynamics
    notes = [
        f"{' '.join(dynamics.notes(model.people))} Each move was simulated {simulator.draws} "
        "times, always with the same draws.",
        *dynamics.warnings(),
        *simulator.notes,
        *_held(model),
    ]
    if simulator.panel.logged:
        notes.append(f"{dynamics.name} sees the logarithms of the answers.")
    notes += _other_units(model, best)
    if remembers(dynamics.classes):
        notes.append(
            f"The answers show neither the state of {dynamics.name} nor changes of its ties, so "
            "both begin afresh for every move, from start() and the given ties. Only the band "
            "carries them from round to round."
        )
        if not fits:
            notes[-1] += " That alone can fail a check, even where the class is right."
    lowest, highest = (model.dials((place,) * len(best)) for place in (0.0, 1.0))
    for name, dial in dynamics.dials.items():
        if name not in model.free or math.isfinite(dial.high - dial.low):
            continue
        notes.append(
            f"Looked for {name} from {lowest[name]:g} to {highest[name]:g}. To choose the range, "
            f"write {name} = Dial({dial.default:g}, LOW, HIGH)."
        )
        chosen_ends = {lowest[name], highest[name]} - {dial.low, dial.high}
        if chosen_ends & set(intervals[name]):
            notes.append(f"Warning: the interval of {name} reaches an end of that range.")
    if simulator.failure:
        notes.append(
            f"Warning: left out the dials at which the class fails, as {simulator.failure}"
        )
    return notes


def held_listening(model: Model) -> list[str]:
    """Its rivals have theirs fitted, so a default can lose the comparison for the freed dials."""
    if any(name.endswith("listen") for name in model.free):
        return []
    values = np.unique(model.people.listen)
    how = "as given for each person" if len(values) > 1 else f"at {values[0]:g}"
    return [f"Held listen {how}. To fit it too, add it to --free."]


def _other_units(model: ClassModel, best: Point) -> list[str]:
    """As when a class keeps opinions between 0 and 1, and the answers run to 100."""
    moves, out = model.moves, model.forecast(best)
    low = ((moves.before + out[:, forecasts.LOWEST]) * moves.scale).min()
    high = ((moves.before + out[:, forecasts.HIGHEST]) * moves.scale).max()
    answers = moves.after * moves.scale
    if (abs(answers - (low + high) / 2) <= high - low + 1e-9 * abs(answers)).mean() >= 0.75:
        return []
    return [
        f"Warning: {model.simulator.dynamics.name} gives opinions from {low:.3g} to {high:.3g}, "
        f"but the answers run from {answers.min():.3g} to {answers.max():.3g}. It sees them in "
        "their own units: rescale them, or change its limits."
    ]


def _held(model: ClassModel) -> list[str]:
    people, texts = model.people, {}
    for name, value in dial_record(people, model.simulator.dynamics).items():
        texts[name] = "as given for each person" if isinstance(value, dict) else f"at {value:g}"
    for name, default in AGENT_DEFAULTS.items():
        values = np.unique(getattr(people, name))
        is_free = {f"leader_{name}", f"follower_{name}"} & set(model.free)
        matters = model.may_listen if name == "listen" else (values != default).any()
        if matters and not is_free:
            texts[name] = "as given for each person" if len(values) > 1 else f"at {values[0]:g}"
    held = [f"{name} {text}" for name, text in texts.items() if name not in model.free]
    return [f"Held {', '.join(held)}."] if held else []
