"""What is said where runs cannot differ."""

from opinion_model.basics.errors import InputError
from opinion_model.building.fresh_networks import check_can_be_drawn
from opinion_model.core.scenario import Scenario, recipe_of


def fresh_hint(scenario: Scenario) -> str:
    """A sentence, with a space before it, if all runs share something that was drawn."""
    opinions = scenario.drawn is not None and not scenario.has_fresh_opinions
    network = not scenario.has_fresh_network and _has_drawn_network(scenario)
    if opinions and network:
        return (
            " All runs share one draw of the opinions and network: --fresh both gives each its own."
        )
    if opinions or network:
        what = "opinions" if opinions else "network"
        return f" All runs share one draw of the {what}: --fresh {what} gives each its own."
    return ""


def _has_drawn_network(scenario: Scenario) -> bool:
    try:
        check_can_be_drawn(recipe_of(scenario).settings)
    except InputError:
        return False
    return True
