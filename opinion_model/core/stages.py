"""A run's stages: between two events, it is a run on an ordinary network.

A campaign's source is one more agent, after all the others. It is *absent*: it takes no turn, hears
nobody and counts in nothing. While its campaign is off it is also *silent*: nobody hears it. A
removed agent is both. A scenario without events has one stage, whose network is the scenario.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.core.events import Event, Trust, share_of
from opinion_model.core.links import Links
from opinion_model.core.scenario import LINK_ARRAYS, AgentColumns, Scenario, Spare, copied
from opinion_model.core.stream import event_codes, link_codes
from opinion_model.core.structure import reverse_links

_CUT = 0.0  # in place of a tie's sign
_AT_REST = {"self_weight": 1.0, "stubbornness": 0.0, "noise": 0.0}


@dataclass(frozen=True, eq=False)
class Stage:
    """Arrays of agents include the sources."""

    timeline: "Timeline"
    step: int
    silent: Flags
    absent: Flags
    values: Mapping[str, Floats]  # of the built-in dials, and trust
    dials: Mapping[str, Floats]  # of a class; NaN where its own default holds
    touched: Mapping[str, Flags]  # of each of those two: whose value is set or put back here
    touched_dials: Mapping[str, Flags]
    ties: Mapping[tuple[int, int], float]  # for each pair that an event names, its sign or _CUT
    offered: Flags  # for each link that events may add
    is_listen_set: Flags
    same_links: "Stage | None" = None  # an earlier one, if no event has changed them since

    @property
    def present(self) -> Flags:
        """Without the sources."""
        return ~self.absent[: self.timeline.agents]

    def dials_over(self, given: Mapping[str, Floats]) -> dict[str, Floats]:
        """Those ``given`` for the scenario's agents, unless an event sets them."""
        named = {name for event in self.timeline.events if event.lasts for name in event.dials}
        dials = {name: self.timeline.like_twin(x) for name, x in given.items()}
        return dials | {name: self.dials[name] for name in named}

    @cached_property
    def in_force(self) -> dict[str, Floats]:
        """The built-in dials, with which the absent keep their opinions."""
        dials = {name: self.values[name] for name in AGENT_DEFAULTS}
        if not self.absent.any():
            return dials
        return dials | {name: np.where(self.absent, x, dials[name]) for name, x in _AT_REST.items()}

    @cached_property
    def is_held(self) -> Flags:
        """For each of the timeline's links."""
        links = self.timeline.links
        is_held = ~(self._is_barred(links) | self._is_cut(links))
        is_held[self.timeline.repeats] = False
        return is_held

    @cached_property
    def links(self) -> Links:
        """As they stand if no agent has changed any."""
        if self.same_links:
            return self.same_links.links
        timeline, links = self.timeline, self.timeline.links
        if not timeline.changes_links:
            return links
        probability = self._probability(links) if self.is_listen_set.any() else links.probability
        held = timeline.order[self.is_held[timeline.order]]
        return links._replace(probability=probability, weight=self.weight, held=held)

    @cached_property
    def weight(self) -> Floats:
        """For each of the timeline's links."""
        links = self.timeline.links
        is_set = any("trust" in x.values for x in self.timeline.events)
        return self._weight(links) if is_set else links.weight

    def probability_of(self, numbers: Ints | slice) -> Floats:
        """Of some of the timeline's links. `listen` leaves a campaign's as it is."""
        links = self.timeline.links
        listeners = links.listeners[numbers]
        is_set = self.is_listen_set[listeners] & (links.speakers[numbers] < self.timeline.agents)
        return np.where(is_set, self.values["listen"][listeners], links.probability[numbers])

    @cached_property
    def link_arrays(self) -> dict[str, NDArray[Any]]:
        """Of the links that are held, in a scenario's order."""
        if self.same_links:
            return self.same_links.link_arrays
        held = self.links.held if self.timeline.changes_links else slice(None)
        return {name: getattr(self.links, name)[held] for name in LINK_ARRAYS}

    @cached_property
    def network(self) -> Scenario:
        """The opinions given are the first ones."""
        timeline = self.timeline
        if not timeline.scenario.events:
            return timeline.scenario
        fields: dict[str, Any] = dict(self.in_force)
        fields |= {"ids": timeline.ids, "opinions": timeline.opinions, "leaders": timeline.leaders}
        fields |= {"dials": self.dials, "events": (), "fresh": None, "_recipe": None}
        fields |= {"_spare": Spare({}, {}), "_columns": AgentColumns({}, frozenset())}
        fields |= self.link_arrays
        return copied(timeline.scenario, **fields)

    @cached_property
    def reverse(self) -> Ints:
        """By number: that of the link in the other direction, or −1."""
        held, reverse = self.links.held, np.full(len(self.links.speakers), -1)
        reverse[held] = np.append(held, -1)[reverse_links(self.network)]
        return reverse

    def _is_barred(self, links: Links) -> Flags:
        is_barred = np.zeros(len(links.speakers), bool)
        if self.silent[: self.timeline.agents].any() or links is not self.timeline.links:
            is_barred = self.silent[links.speakers] | self.absent[links.listeners]
        is_barred[self.timeline.reserved] |= ~self.offered
        return is_barred

    def _is_cut(self, links: Links) -> Flags:
        """A tie of the other sign cuts too."""
        is_cut = np.zeros(len(links.speakers), bool)
        if self.ties:
            is_named = np.bincount(np.ravel(list(self.ties)), minlength=len(self.silent)) > 0
            numbers = np.flatnonzero(is_named[links.listeners])
            for k in numbers[is_named[links.speakers[numbers]]].tolist():
                pair = _pair(links.speakers[k], links.listeners[k])
                is_cut[k] = self.ties.get(pair, links.sign[k]) != links.sign[k]
        return is_cut

    def _probability(self, links: Links) -> Floats:
        added = links.listeners[len(self.timeline.links.listeners) :]  # by agents
        return np.append(self.probability_of(slice(None)), self.values["listen"][added])

    def _weight(self, links: Links) -> Floats:
        bare = self.timeline.bare_weight
        bare = np.pad(bare, (0, len(links.speakers) - len(bare)), constant_values=1)
        return bare * self.values["trust"][links.speakers]

    def rewired(self, links: Links, before: "Stage") -> Links:
        """The ``links`` that a run had at the end of the stage ``before``, as this one begins.

        Agents may have changed them, so only what is new here is done.
        """
        is_barred, is_cut, was_cut = (
            self._is_barred(links),
            self._is_cut(links),
            before._is_cut(links),
        )
        held = links.held[~(is_barred | (is_cut & ~was_cut))[links.held]]
        returns = (before._is_barred(links) | was_cut) & ~(is_barred | is_cut | links.is_held)
        returns[links.untied] = False
        back = np.flatnonzero(returns)
        back = back[np.unique(links.keys(back), return_index=True)[1]]
        if len(back := back[~np.isin(links.keys(back), links.keys(held))]):
            held = np.append(held, back)
            is_sorted = np.isin(links.listeners[held], links.listeners[back])
            places = np.where(is_sorted, links.speakers[held], np.arange(len(held)))
            held = held[np.lexsort((places, links.listeners[held]))]
        probability, weight = links.probability, links.weight
        if "listen" in self.touched:
            is_set = self.touched["listen"][links.listeners]
            is_set[links.untied] = False
            probability = np.where(is_set, self._probability(links), probability)
        if "trust" in self.touched:
            weight = np.where(self.touched["trust"][links.speakers], self._weight(links), weight)
        return links._replace(probability=probability, weight=weight, held=held)


def _pair(one: Any, other: Any) -> tuple[int, int]:
    return (int(one), int(other)) if one < other else (int(other), int(one))


class Timeline:
    """A scenario's events in the order in which they act, and every link that it ever has."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.agents = scenario, scenario.agents
        ordered = sorted(scenario.events, key=lambda event: event.at)
        self.events = [x for x in ordered if x.lasts or x.sets_opinions]
        self.campaigns = [x for x in self.events if x.action == "campaign"]
        self.steps = sorted({0, *(k for x in self.events for k in (x.at, x.until or 0))})
        self.changes_links = any(x.changes_links for x in self.events)
        self.removes = any(x.action == "remove" for x in self.events)
        self.is_drawn = any(x.drawn and x.lasts for x in self.events)  # the stages, for each run
        self.opinions = self.padded(
            scenario.opinions, [x.values["opinion"] for x in self.campaigns]
        )
        self.twin = int(scenario.leaders.argmin())  # whose role and dials the sources have
        self.leaders = self.like_twin(scenario.leaders)
        self._places: dict[str, slice] = {}  # of each event's links among the reserved
        self.links, self._code_speakers = self._with_reserved(Links.of(scenario))
        self.reserved = slice(scenario.links, len(self.links.speakers))
        self._usual: list[Stage] | None = None
        self._fullest: dict[int, list[Stage]] = {}

    def padded(self, values: NDArray[Any], for_sources: Any) -> NDArray[Any]:
        if not self.campaigns:
            return values
        return np.append(values, np.broadcast_to(for_sources, len(self.campaigns)))

    def like_twin(self, values: NDArray[Any]) -> NDArray[Any]:
        return self.padded(values, values[self.twin])

    @cached_property
    def ids(self) -> tuple[str, ...]:
        taken = set(self.scenario.ids) if self.campaigns else set()
        names = (x for k in count(1) if (x := f"campaign {k}") not in taken)
        return (*self.scenario.ids, *(next(names) for _ in self.campaigns))

    @cached_property
    def trust(self) -> Trust:
        return self.scenario._trust or Trust(np.ones(self.agents), self.scenario.weight)

    def _with_reserved(self, links: Links) -> tuple[Links, Ints]:
        """Also the speakers that go into their codes: a campaign's is its place among all."""
        scenario, parts, size = self.scenario, [], 0
        part: tuple[Any, ...]
        listed = [x for x in scenario.events if x.action == "campaign"]
        sources, ties = count(self.agents), dict[Any, slice]()
        for event in (x for x in self.events if x.action in ("campaign", "tie")):
            values, listeners = event.values, event.members
            if event.action == "campaign":
                listeners = np.arange(self.agents) if event.drawn else listeners
                coded = self.agents + next(k for k, x in enumerate(listed) if x is event)
                part = next(sources), listeners, values["probability"], values["weight"], 1.0, coded
            elif (key := (*_pair(*listeners), values["sign"])) in ties:
                self._places[event.name] = ties[key]
                continue
            else:
                speakers, ties[key] = listeners[::-1], slice(size, size + 2)
                dials = scenario.listen[listeners], self.trust.of_agents[speakers], values["sign"]
                part = speakers, listeners, *dials, speakers
            parts.append(np.broadcast_arrays(*part))
            self._places[event.name], size = (
                slice(size, size + len(listeners)),
                size + len(listeners),
            )
        if not parts:
            return links, np.zeros(0, int)
        *columns, code_speakers = map(np.concatenate, zip(*parts, strict=True))
        pairs = zip(links[:5], columns, strict=True)
        arrays = [np.concatenate([x, y.astype(x.dtype)]) for x, y in pairs]
        return Links._make([*arrays, *links[5:]]), code_speakers

    @cached_property
    def bare_weight(self) -> Floats:
        is_campaigns = self.links.speakers[self.reserved] >= self.agents
        reserved = np.where(is_campaigns, self.links.weight[self.reserved], 1.0)
        return np.append(self.trust.bare_weight, reserved)

    @cached_property
    def order(self) -> Ints:
        """Of all links, by listener and then speaker."""
        own, keys = np.arange(self.reserved.start), self.links.keys(self.reserved)
        if not len(keys):
            return own
        order = np.argsort(keys, kind="stable")
        places = np.searchsorted(self.links.keys(slice(len(own))), keys[order], side="right")
        return np.insert(own, places, len(own) + order)

    @cached_property
    def repeats(self) -> Ints:
        """The links of ties that the scenario has already."""
        links, first = self.links, self.reserved.start
        ties = first + np.flatnonzero(links.speakers[self.reserved] < self.agents)
        if not len(ties):
            return ties
        own = np.flatnonzero(np.isin(links.listeners[:first], links.listeners[ties]))

        def signed(numbers: Ints) -> Ints:
            return 2 * links.keys(numbers) + (links.sign[numbers] < 0)

        return ties[np.isin(signed(ties), signed(own))]

    def codes(self, links: int) -> NDArray[np.uint64]:
        """Those that agents add have the codes that they would have without any event."""
        added = event_codes(self._code_speakers, self.links.listeners[self.reserved])
        plain, first = link_codes(links - len(added)), self.reserved.start
        return np.concatenate([plain[:first], added, plain[first:]]) if len(added) else plain

    def stages(self, seed: int = 0, run: int = 0) -> list[Stage]:
        if self.is_drawn and (seed or run):
            return self._stages(lambda x: x.chosen(self.agents, seed, run))
        self._usual = self._usual or self._stages(lambda x: x.chosen(self.agents, 0, 0))
        return self._usual

    def fullest_stages(self, inside: int = 0) -> list[Stage]:
        """With every link that any run has, and with nobody in any share but a campaign's.

        Or everybody has the dials of those ``inside`` a share of that size.
        """
        if not self.is_drawn:
            return self.stages()

        def members(event: Event) -> Ints:
            is_set = event.action == "set" and 0 < inside <= event.drawn
            is_for_all = is_set or (event.drawn and event.action == "campaign")
            return np.arange(self.agents) if is_for_all else event.members

        if inside not in self._fullest:
            self._fullest[inside] = self._stages(members)
        return self._fullest[inside]

    def share_at(self, step: int, *actions: str) -> int:
        """The size of the largest share that those hold for, which has the others in it; or 0."""
        sizes = (x.drawn for x in self.events if x.action in actions and x.holds_at(step))
        return max(sizes, default=0)

    def present_at(self, step: int, seed: int, runs: range) -> Flags:
        """A row for each run."""
        present = stage_at(self.fullest_stages(), step).present
        if size := self.share_at(step, "remove"):
            return present & ~share_of(size, self.agents, seed, runs)
        return np.broadcast_to(present, (len(runs), self.agents))

    def _stages(self, members: Callable[[Event], Ints]) -> list[Stage]:
        chosen = [(x, members(x)) for x in self.events if x.lasts]
        stages: list[Stage] = []
        for step in self.steps:
            stages.append(self._stage(step, chosen, stages[-1] if stages else None))
        return stages

    def _stage(self, step: int, chosen: list[tuple[Event, Ints]], before: Stage | None) -> Stage:
        scenario, size = self.scenario, len(self.opinions)
        values = {x: self.padded(getattr(scenario, x), y) for x, y in AGENT_DEFAULTS.items()}
        values["trust"] = self.padded(self.trust.of_agents, 1.0)
        dials = {name: self.like_twin(x) for name, x in scenario.dials.items()}
        absent, is_listen_set = np.arange(size) >= self.agents, np.zeros(size, bool)
        silent = self.padded(absent[: self.agents], [not x.holds_at(step) for x in self.campaigns])
        silent, offered = silent.copy(), np.zeros(len(self._code_speakers), bool)
        touched = dict[str, Flags](), dict[str, Flags]()
        ties, is_relinked = dict[tuple[int, int], float](), False
        for event, members in chosen:
            is_turning, holds = step in (event.at, event.until), event.holds_at(step)
            is_relinked |= is_turning and event.changes_links
            own = event.values if event.action == "set" else {}
            for columns, given, marks in zip(
                (values, dials), (own, event.dials), touched, strict=True
            ):
                for name in given.keys() - {"opinion"}:
                    columns[name] = np.array(columns.get(name, np.full(size, np.nan)))
                    if holds:
                        columns[name][members] = given[name]
                    if is_turning:
                        marks.setdefault(name, np.zeros(size, bool))[members] = True
            if not holds:
                continue
            is_listen_set[members] |= "listen" in own
            silent[members] |= event.action in ("silence", "remove")
            absent[members] |= event.action == "remove"
            if event.action in ("tie", "cut"):
                ties[_pair(*members)] = event.values.get("sign", _CUT)
            if event.name in self._places:
                offered[self._places[event.name]][members if event.drawn else slice(None)] = True
        same = None if is_relinked or before is None else before.same_links or before
        return Stage(
            self, step, silent, absent, values, dials, *touched, ties, offered, is_listen_set, same
        )

    def setting_opinions(self, step: int) -> list[Event]:
        """Those of step 0 set first opinions, which a run begins with."""
        return [x for x in self.events if x.sets_opinions and x.at == step > 0]

    def opinions_set(self, step: int, seed: int, run: int) -> list[tuple[Ints, float]]:
        """Whose, and to what."""
        events = self.setting_opinions(step)
        return [(x.chosen(self.agents, seed, run), x.values["opinion"]) for x in events]


def timeline_of(scenario: Scenario) -> Timeline:
    if "timeline" not in scenario._worked_out:
        scenario._worked_out["timeline"] = Timeline(scenario)
    return scenario._worked_out["timeline"]


def stage_at(stages: list[Stage], step: int) -> Stage:
    return next(stage for stage in reversed(stages) if stage.step <= step)
