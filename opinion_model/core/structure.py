"""Who can move whom: what the engines and the theory both need to know about a network.

A link *acts* if its probability and weight are positive and its listener is not a zealot. A
*group* is a set of agents who all reach one another, hear nobody outside and are not partly
stubborn; an agent who hears nobody, a zealot included, is a group of one. Groups and partly
stubborn agents are the *sources* of opinion. An agent is *torn* if sources reach it that can
end at different values.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.core.fresh import opinion_range
from opinion_model.core.scenario import Scenario


@dataclass(frozen=True)
class Structure:
    acting: Flags  # per link
    group: Ints  # per agent, in order of first member; −1 outside all groups
    periodic: Flags  # per group
    anchored: Flags  # per agent: partly stubborn and hearing somebody
    torn: Flags  # per agent
    consensus: bool

    @property
    def groups(self) -> int:
        return len(self.periodic)


_LARGEST_KEPT = 20_000  # agents and links
_latest: dict[tuple[Any, ...], Structure] = {}


def link_matrix(size: int, rows: Ints, columns: Ints, values: Any = None) -> sparse.csr_array:
    values = np.ones(len(rows)) if values is None else values
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))


def connected_parts(size: int, speakers: Ints, listeners: Ints) -> Ints:
    """A label per agent, shared by those joined by links in either direction."""
    return csgraph.connected_components(link_matrix(size, listeners, speakers), directed=False)[1]


def reached_from(starts: Flags, speakers: Ints, listeners: Ints) -> Flags:
    """The ``starts`` and everybody who hears one of them, directly or not."""
    if starts.all() or not starts.any():
        return starts
    return np.isfinite(_search(starts, speakers, listeners)[0])


def is_bounded(scenario: Scenario) -> bool:
    """Opinions never leave their range, so a confidence that spans it is no limit."""
    low, high = opinion_range(scenario)
    later = [x.values.get("confidence", np.inf) for x in scenario.events if x.lasts]
    return bool(min([scenario.confidence.min(), *later]) < high - low)


def is_mutual(size: int, speakers: Ints, listeners: Ints) -> bool:
    """Whether every link, given in the scenario's order, has its reverse."""
    reverse = np.sort(speakers.astype(np.int64) * size + listeners)
    return bool(np.array_equal(listeners.astype(np.int64) * size + speakers, reverse))


def reverse_links(scenario: Scenario) -> Ints:
    """For each link, the number of the one in the other direction, or −1."""
    speakers, listeners = scenario.speakers.astype(np.int64), scenario.listeners.astype(np.int64)
    keys, wanted = listeners * scenario.agents + speakers, speakers * scenario.agents + listeners
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def structure_of(scenario: Scenario) -> Structure:
    """That of a small network is kept: the points of a sweep mostly share it."""
    if scenario.agents + scenario.links > _LARGEST_KEPT:
        return _structure_of(scenario)
    shares = np.concatenate([scenario.probability, scenario.stubbornness])
    weights = np.concatenate([scenario.weight, scenario.self_weight])
    whole = scenario.speakers, scenario.listeners, scenario.opinions
    key: tuple[Any, ...] = scenario.rule, scenario.fresh
    key += tuple(x.tobytes() for x in (*whole, shares > 0, shares < 1, weights > 0))
    if (found := _latest.get(key)) is None:
        found = _structure_of(scenario)
        _latest.clear()
        _latest[key] = found
    return found


def _structure_of(scenario: Scenario) -> Structure:
    size = scenario.agents
    acting = (scenario.probability > 0) & (scenario.weight > 0)
    acting &= (scenario.stubbornness < 1)[scenario.listeners]
    speakers, listeners = scenario.speakers[acting], scenario.listeners[acting]
    anchored = (scenario.stubbornness > 0) & (np.bincount(listeners, minlength=size) > 0)

    matrix = link_matrix(size, listeners, speakers)
    count, strong = csgraph.connected_components(matrix, connection="strong")
    closed = np.ones(count, bool)
    closed[strong[anchored]] = False
    if count > 1:
        closed[strong[listeners[strong[listeners] != strong[speakers]]]] = False
    firsts = np.full(count, size)
    np.minimum.at(firsts, strong, np.arange(size))
    firsts = np.sort(firsts[closed])
    number = np.full(count, -1)
    number[strong[firsts]] = np.arange(len(firsts))
    group = number[strong]

    always_hears = np.bincount(listeners[scenario.probability[acting] == 1], minlength=size) > 0
    may_stay = (scenario.self_weight > 0) | ~always_hears
    if scenario.traits.in_pairs:
        periodic = _only_swapping(scenario, acting, group, len(firsts))
    else:
        periodic = _periodic(group, firsts, may_stay, speakers, listeners)
    if len(firsts) == 1 and not anchored.any() and not periodic[0]:
        return Structure(acting, group, periodic, anchored, np.zeros(size, bool), True)

    any_may_differ = scenario.has_fresh_opinions and scenario.spread > 0
    opinions = np.arange(float(size)) if any_may_differ else scenario.opinions
    label = _source_labels(opinions, group, len(firsts), anchored)
    nearest = label[_search(label >= 0, speakers, listeners)[1]]
    meeting = np.append(periodic, False)[group]
    meeting[listeners[nearest[listeners] != nearest[speakers]]] = True
    torn = reached_from(meeting, speakers, listeners)
    one_voice = scenario.stubbornness.any() and not torn.any() and (nearest == nearest[0]).all()
    return Structure(acting, group, periodic, anchored, torn, bool(one_voice))


def _search(starts: Flags, speakers: Ints, listeners: Ints) -> tuple[Floats, Ints]:
    """For each agent, the distance from the nearest start and which start that is."""
    links, sources = link_matrix(len(starts), speakers, listeners), np.flatnonzero(starts)
    distance, _, start = csgraph.dijkstra(
        links, indices=sources, min_only=True, return_predecessors=True
    )
    return distance, start


def _periodic(group: Ints, firsts: Ints, may_stay: Flags, speakers: Ints, listeners: Ints) -> Flags:
    """The period is the greatest common divisor of the lengths of a group's cycles."""
    period = np.zeros(len(firsts), np.int64)
    period[group[may_stay & (group >= 0)]] = 1
    if not period.all():
        starts = np.zeros(len(group), bool)
        starts[firsts] = True
        depth = _search(starts, speakers, listeners)[0]
        inside = group[listeners] >= 0
        detour = depth[speakers[inside]] + 1 - depth[listeners[inside]]
        np.gcd.at(period, group[listeners[inside]], detour.astype(np.int64))
    return period > 1


def _only_swapping(scenario: Scenario, acting: Flags, group: Ints, groups: int) -> Flags:
    """Without own weight, two who are sure to hear each other just exchange their opinions."""
    adopts = acting & (scenario.probability == 1) & (scenario.self_weight[scenario.listeners] == 0)
    if not adopts.any():
        return np.zeros(groups, bool)
    swaps = adopts & np.append(adopts, False)[reverse_links(scenario)]
    swapping, mixing = (
        np.bincount(group[scenario.listeners[links]] + 1, minlength=groups + 1)[1:] > 0
        for links in (swaps, acting & ~swaps)
    )
    return swapping & ~mixing


def _source_labels(opinions: Floats, group: Ints, groups: int, anchored: Flags) -> Ints:
    """Equal labels for sources that are sure to hold equal values; −1 for other agents."""
    inside = group >= 0
    lowest, highest = np.full(groups, np.inf), np.full(groups, -np.inf)
    np.minimum.at(lowest, group[inside], opinions[inside])
    np.maximum.at(highest, group[inside], opinions[inside])
    undecided = np.append(lowest < highest, False)[group]
    by_value = np.unique(opinions, return_inverse=True)[1]
    return np.where(undecided, len(opinions) + group, np.where(inside | anchored, by_value, -1))
