"""A network of its own for every run."""

from collections.abc import Mapping
from typing import Any

from opinion_model.basics.errors import InputError, listed
from opinion_model.building.changes import apply_changes
from opinion_model.building.generators import GENERATORS, generate, generator_defaults
from opinion_model.building.settings import of_stage
from opinion_model.core.scenario import Scenario, copied, recipe_of
from opinion_model.core.stream import FRESH_NETWORKS, child

_RANDOM = [name for name in GENERATORS if "network_seed" in generator_defaults(name)]


def check_can_be_drawn(settings: Mapping[str, Any]) -> None:
    if settings.get("generator") not in _RANDOM:
        raise InputError(
            f"a fresh network is drawn by one of the generators {listed(_RANDOM)}, without "
            "--agents. This network is always the same; --fresh opinions varies the start on it."
        )
    if settings.get("largest_component"):
        raise InputError(
            "with a fresh network every run has the same agents, so leave out --largest-component."
        )


def can_be_drawn(settings: Mapping[str, Any]) -> bool:
    return settings.get("generator") in _RANDOM and not settings.get("largest_component")


def on_network_of_run(scenario: Scenario, seed: int, run: int) -> Scenario:
    """All settings are applied anew, so the leaders are that network's best connected."""
    settings = recipe_of(scenario).settings
    network_seed = child(child(seed, FRESH_NETWORKS), run) >> 1
    shaping = {**of_stage(settings, "generator"), "network_seed": network_seed}
    drawn = apply_changes(generate(settings["generator"], shaping), settings)
    kept = {name: getattr(scenario, name) for name in ("name", "tolerance", "drawn")}
    return copied(drawn, fresh="opinions" if scenario.has_fresh_opinions else None, **kept)
