"""The dials of the page's agent class."""

from typing import Any

import numpy as np

from opinion_model.app.wire import Message
from opinion_model.building.recipe import build
from opinion_model.core.copies import with_dials
from opinion_model.core.scenario import Recipe, Scenario, recipe_of, with_recipe
from opinion_model.engines.binding import dial_record
from opinion_model.engines.choice import whole_dials
from opinion_model.engines.dials import dials_of
from opinion_model.engines.dynamics import Dynamics
from opinion_model.fitting.dial_ranges import usual_range


def sliders(scenario: Scenario, dynamics: Dynamics) -> list[Message]:
    whole, record, found = whole_dials(scenario, dynamics), dial_record(scenario, dynamics), []
    for name, dial in dynamics.dials.items():
        least = most = value = record[name]
        if isinstance(value, dict):
            least, most = value["lowest"], value["highest"]
        low, high = usual_range(dial, name in whole)
        span, values = [min(low, least), max(high, most)], [least, (least + most) / 2, most]
        label = {"name": name, "meaning": dial.meaning}
        found.append({**label, "range": span, "whole": name in whole, "values": values})
    return found


def shared_values(scenario: Scenario) -> dict[str, float]:
    """Of the dials that are set to one value for everybody."""
    return {name: float(x[0]) for name, x in scenario.dials.items() if (x == x[0]).all()}


def without_lost_dials(scenario: Scenario, served: Dynamics | None) -> Scenario:
    """After an edit of the class, a dial may be gone, or its value out of range."""
    if served is None:
        return scenario
    lost = {name for name, values in scenario.dials.items() if not _takes(served, name, values)}
    if not lost:
        return scenario
    base, settings = recipe_of(scenario).base, dict(recipe_of(scenario).settings)
    base = with_dials(base, {name: x for name, x in base.dials.items() if name not in lost})
    if "dials" in settings:
        settings["dials"] = {name: x for name, x in settings["dials"].items() if name not in lost}
    return build({}, with_recipe(scenario, Recipe(base, settings)))


def _takes(dynamics: Dynamics, name: str, values: Any) -> bool:
    dials = [x[name] for x in map(dials_of, dynamics.classes) if name in x]
    return bool(dials) and not any(np.any((values < x.low) | (values > x.high)) for x in dials)
