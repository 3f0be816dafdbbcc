"""The network that the last event leaves, and what may be assumed of the opinions in it."""

import numpy as np

from opinion_model.basics.arrays import Flags
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stages import Stage, timeline_of


def hears_somebody(network: Scenario) -> Flags:
    audible = network.probability * network.weight > 0
    return np.bincount(network.listeners[audible], minlength=network.agents) > 0


def returns_to_start(network: Scenario) -> Flags:
    """Under pairs, stubbornness acts only in meetings."""
    is_stubborn = network.stubbornness > 0
    return is_stubborn & hears_somebody(network) if network.traits.in_pairs else is_stubborn


def with_opinions_unknown(stage: Stage) -> Scenario:
    """Its network, where two agents have one opinion only if they are sure to be drawn to it."""
    network, timeline = stage.network, stage.timeline
    places = np.arange(network.agents)
    is_known = returns_to_start(network) & (not timeline.scenario.has_own_starts)
    is_known |= places >= timeline.agents
    ranks = np.unique(network.opinions, return_inverse=True)[1]
    return copied(network, opinions=np.where(is_known, ranks, network.agents + places) + 0.0)


def may_agree_too_soon(network: Scenario) -> bool:
    """Somebody may be on the way back to a first opinion, though all whom they hear agree."""
    if network.traits.in_pairs:
        return bool(network.stubbornness.any())
    return bool(((network.stubbornness % 1 > 0) & ~hears_somebody(network)).any())


def as_edited(scenario: Scenario) -> Scenario | None:
    """One without events that has the same theory, if all of them are as edits at step 0."""
    timeline = timeline_of(scenario)
    if timeline.steps != [0] or timeline.campaigns or timeline.removes or timeline.is_drawn:
        return None
    if scenario.has_own_starts or scenario.fresh:
        return None
    return timeline.stages()[0].network
