"""Each run draws its own share of the agents, and yet runs go side by side.

All are laid out with every link that any has. Each link names a *gate*, which has a bit for each
lane that says whether it is open there. Gate 0 always is; then each event that silences a share, or
campaigns to one, has a gate for each agent. Where a share has other dials, each lane has its own.
"""

import numpy as np

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.events import Event, share_of
from opinion_model.core.stages import Stage, Timeline

LANE_DIALS = ("self_weight", "stubbornness", "confidence")


def can_share_layout(timeline: Timeline) -> bool:
    """A meeting picks among the links that an agent has, so there a closed one would count."""
    drawn = [x for x in timeline.events if x.drawn and x.lasts]
    if drawn and timeline.scenario.traits.in_pairs:
        return False
    names = {name for x in drawn if x.action == "set" for name in x.values}
    return names <= {"opinion", *LANE_DIALS} and not any(x.action == "remove" for x in drawn)


def dials_of_shares(stage: Stage) -> list[tuple[str, float]]:
    events = (x for x in stage.timeline.events if x.drawn and x.holds_at(stage.step))
    return [(name, x.values[name]) for x in events for name in LANE_DIALS if name in x.values]


def dials_by_run(stage: Stage, reach: float, seed: int, runs: range) -> Floats:
    """(runs, agents, LANE_DIALS). A confidence that spans the ``reach`` is no limit."""
    usual, agents = np.column_stack([stage.in_force[x] for x in LANE_DIALS]), stage.timeline.agents
    dials = np.tile(usual, (len(runs), 1, 1))
    for event in (x for x in stage.timeline.events if x.holds_at(stage.step)):
        for k, name in enumerate(LANE_DIALS):
            if name in event.values:
                event.put(event.values[name], dials[:, :agents, k], seed, runs)
    dials[:, stage.absent] = usual[stage.absent]
    confidence = dials[:, :, -1]
    confidence[confidence >= reach] = np.inf
    return dials


def gating_events(stage: Stage) -> list[Event]:
    """Of the silenced shares only the largest, which holds the others."""
    drawn = [x for x in stage.timeline.events if x.drawn and x.holds_at(stage.step)]
    silences = sorted((x for x in drawn if x.action == "silence"), key=lambda x: x.drawn)
    return silences[-1:] + [x for x in drawn if x.action == "campaign"]


def gates_of(stage: Stage, events: list[Event], numbers: Ints) -> Ints:
    """For the links of those numbers."""
    timeline, agents = stage.timeline, stage.timeline.agents
    speakers, gates = stage.links.speakers[numbers], np.zeros(len(numbers), int)
    for k, event in enumerate(events):
        if event.action == "silence":
            gates = np.where(speakers < agents, 1 + speakers, 0)
        else:
            source = agents + next(j for j, x in enumerate(timeline.campaigns) if x is event)
            own = np.flatnonzero(speakers == source)
            gates[own] = 1 + k * agents + stage.links.listeners[numbers[own]]
    return gates


def open_gates(events: list[Event], agents: int, seed: int, runs: range) -> Flags:
    """A row for each run."""
    parts = [share_of(x.drawn, agents, seed, runs) ^ (x.action == "silence") for x in events]
    return np.hstack([np.ones((len(runs), 1), bool), *parts])
