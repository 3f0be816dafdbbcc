"""The Mesa model: one run, one step at a time."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from operator import attrgetter, is_
from typing import Any

import mesa
import networkx as nx
import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.errors import InputError
from opinion_model.basics.ranges import LARGEST
from opinion_model.core.copies import replaced
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import fresh_opinions
from opinion_model.core.meetings import Meetings, MeetingStream, live_stream
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stages import Stage, timeline_of
from opinion_model.core.stream import CHOICES, NOISE, LinkStream, draws, turn_order
from opinion_model.engines.agents import Follower, Leader, Listener
from opinion_model.engines.class_code import has_start, sets_offsets, takes_turns
from opinion_model.engines.dials import BUILT_IN, dials_of
from opinion_model.engines.holder import OpinionHolder
from opinion_model.engines.links import Link, graph_of, redraw, set_live
from opinion_model.engines.mistakes import BadOpinion, bad_opinion
from opinion_model.engines.watch import Watch
from opinion_model.engines.wiring import Wiring


def _is_heard(link: Link) -> bool:
    gap = link.speaker.offset - link.listener.offset
    return link.is_live and abs(gap) <= link.listener.confidence


class Model(mesa.Model):
    """Leaders and followers on ``graph``, whose edges point from listener to speaker."""

    # Newer Mesa makes this a property that writes into its value; ours is immutable.
    scenario: Any = None
    converged: bool

    def __init__(
        self,
        scenario: Scenario,
        ending: Ending,
        seed: int,
        run: int,
        *,
        leader: type[Listener] = Leader,
        follower: type[Listener] = Follower,
        dials: Mapping[str, Floats] | None = None,
        collect: bool = True,
        starts: bool = True,
        is_stateless: bool = False,
        reporters: Mapping[str, Any] | None = None,
        sources: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """``dials`` has a value for each agent, or NaN where its class's own holds.

        Unless it ``starts``, it is about to be given the state of a run. If it ``is_stateless``,
        nothing but opinions is watched. ``sources`` has the state of each campaign's source.
        """
        self.seed, self.run = seed, run
        super().__init__(rng=np.random.default_rng([self.seed, self.run]))
        shared_start, self._stages = ending.start, timeline_of(scenario).stages(seed, run)
        if scenario.has_own_starts:
            opinions = fresh_opinions(scenario, seed, run, 1)[0]
            scenario = copied(replaced(scenario, opinions=opinions), events=scenario.events)
            ending = ending.from_start(opinions - ending.origin)
        self.scenario, self.ending = scenario, ending
        self.zero = ending.origin  # the opinion that an offset of 0 stands for
        self._stream = live_stream(self._stages[0], self.seed, self.run)
        self._graph: nx.DiGraph | None = None
        self._doubts: list[tuple[Listener, BadOpinion]] = []  # opinions that were set out of range
        self._given_dials = dials or {}
        self._look_up(self._stages[0])
        self._mean_for_now: float | None = None  # whatever moves an opinion forgets it
        self._keeps_mean = self._is_starting = False

        kinds = [leader if leads else follower for leads in scenario.leaders]
        self._dials_of = {kind: dials_of(kind) for kind in set(kinds)}
        self.population = [kind(self, index) for index, kind in enumerate(kinds)]
        # Mesa 3.3 numbers agents in a class-wide table, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._sources = self._made_sources(kinds[self._stage.timeline.twin], sources)
        self._everybody = everybody = self.population + self._sources
        links: list[Link] = []
        first = self._stage.links
        for speaker, listener, probability, weight, sign in zip(
            *(column.tolist() for column in first[:5]), strict=True
        ):
            link = Link(
                everybody[speaker], everybody[listener], probability, weight, False, int(sign)
            )
            links.append(link)
            link.listener.links.append(link)
        self._wiring = Wiring(self, links)
        if self._stage.timeline.changes_links:
            self._wiring.take_on(first, first)
        self._meeting: dict[int, float] = {}  # the draws of the two links in a meeting
        self._is_stepping = False
        classes = set(map(type, self.population))
        self._takes_turns = takes_turns(classes)
        self._members = self.population[:]
        self._lists = [agent.links[:] for agent in self.population]
        self._keeps_mean = not any(map(sets_offsets, classes))
        if starts and (starting := set(filter(has_start, classes))):
            self._is_starting = True
            self._start(starting)
            self._is_starting = False

        self._collects = collect
        self.datacollector = mesa.DataCollector(
            model_reporters={
                "mean_opinion": "mean_opinion",
                "spread": "spread",
                **(reporters or {}),
            },
            # Given by name, these would become closures, which cannot be pickled.
            agent_reporters={name: attrgetter(name) for name in ("name", "opinion")},
        )
        self._before = [agent.offset for agent in self.population]
        self._is_stateless = is_stateless
        self._watch = Watch(self, shared_start)
        self._take_stock()

    def _made_sources(self, kind: type[Listener], states: Sequence[Any]) -> list[Listener]:
        """Neither Mesa nor the class hears of their making, so that no run changes by it."""
        made, first = [], len(self.population)
        for k in range(len(self._stage.timeline.campaigns)):
            made.append(source := object.__new__(kind))
            source.__dict__.update(model=self, unique_id=first + k + 1, pos=None)
            OpinionHolder._take_place(source, first + k)
            source.__dict__.update(deepcopy(states[k]) if states else {})
        return made

    def _look_up(self, stage: Stage) -> None:
        self._stage, self._within = stage, self.ending.within(stage)
        self._dials, self._is_absent = stage.dials_over(self._given_dials), stage.absent.tolist()

    def _enter(self, stage: Stage) -> None:
        """With its dials; its links and opinions are left to the caller."""
        self._look_up(stage)
        if isinstance(self._stream, MeetingStream):
            self._stream.meet_along(stage)
        values = {**stage.values, "confidence": self._within.confidence}
        for name in stage.touched.keys() & {*BUILT_IN}:
            for index in np.flatnonzero(stage.touched[name]).tolist():
                setattr(self.population[index], name, float(values[name][index]))
        for name, is_touched in stage.touched_dials.items():
            for index in np.flatnonzero(is_touched).tolist():
                kind = type(agent := self.population[index])
                if dial := self._dials_of[kind].get(name):
                    setattr(agent, name, self.dials_set_for(kind, index).get(name, dial.default))

    def _act_on_events(self) -> None:
        """Those that come once this many steps have been made."""
        before = self._stage
        stage = next((x for x in self._stages if x.step == self.steps), None)
        if stage is None:
            return
        self._enter(stage)
        if not stage.same_links:
            if not self.ending.habits.foreseeable:
                self._keep_whole()
            links = self._wiring.arrays()
            self._wiring.take_on(stage.rewired(links, before), links)
            self._keep_whole()
        for members, opinion in stage.timeline.opinions_set(self.steps, self.seed, self.run):
            for index in members.tolist():
                agent = self.population[index]
                agent.offset = agent.next_offset = opinion - self.ending.origin

    def _start(self, classes: set[type[Listener]]) -> None:
        """An opinion that is set here becomes the agent's first one."""
        before, self._mean_for_now = [(agent, agent.offset) for agent in self.population], None
        for agent, _ in before:
            if type(agent) in classes:
                agent.start()
        for agent, offset in before:
            if agent.offset != offset:
                agent.first_offset = agent.offset

    def __getstate__(self) -> dict[str, Any]:
        """Without Mesa's clock and registers, which hold bound methods and weak references."""
        mesas = vars(mesa.Model()).keys() - {"steps", "running", "rng", "random", "scenario"}
        state = {name: value for name, value in vars(self).items() if name not in mesas}
        state |= {"_graph": None}
        return state | {"_listening": [(agent, agent.links) for agent in self.population]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        mesa.Model.__init__(self)
        # Mesa's clock can only be wound on by stepping.
        step: Any = self._user_step
        self._user_step: Any = lambda: None
        for _ in range(state["steps"]):
            self.step()
        self.__dict__.update(state, _user_step=step)
        for agent, links in self.__dict__.pop("_listening"):
            agent.links = links
            self.register_agent(agent)
        for source in self._sources:
            source.links = []

    def dials_set_for(self, agent_class: type, index: int) -> dict[str, float]:
        dials, values = self._dials_of.get(agent_class, {}), self._dials
        given = (name for name in dials if name in values and not np.isnan(values[name][index]))
        return {name: dials[name].as_read(values[name][index]) for name in given}

    def step(self) -> None:
        self._before = [agent.offset for agent in self.population]
        step = self.steps - 1  # Mesa has counted this step already
        self._is_stepping, self._mean_for_now = True, None
        if isinstance(self._stream, MeetingStream):
            self._hold_meetings(self._stream.meetings(step), step)
            self._set_live(self._stream.live(step))
        else:
            self._listen(step)
        self._is_stepping = False
        if len(self._stages) > 1:
            self._act_on_events()
        self._take_stock()

    def _listen(self, step: int) -> None:
        """Toss a coin for every link; then everybody listens, and all change at once."""
        self._set_live(self._stream.live(step))
        if self.scenario.traits.passes_on:
            drawn = draws(self.seed, CHOICES, self.run, step, 2 * len(self.population))
            for agent, pair in zip(self.population, drawn.reshape(-1, 2).tolist(), strict=True):
                agent.choice_draw, agent.return_draw = pair
        noise = self._noise_draws(step, len(self.population))
        if not self._takes_turns:
            acting = [
                x for x, gone in zip(self._members, self._is_absent, strict=False) if not gone
            ]
            for agent in acting:  # as agents.do, which takes longer than many a turn
                agent.listen()
                if self._sources:
                    self._pin_sources()
            for agent in acting:
                agent.advance()
            for index, drawn_for_it in enumerate(noise):
                self._think_again(index, drawn_for_it)
            return
        for index in turn_order(self.seed, self.run, step, len(self.population)):
            if self._is_absent[index]:
                continue
            self.population[index].listen()
            self._pin_sources()
            self.population[index].advance()
            if noise:
                self._think_again(index, noise[index])

    def _pin_sources(self) -> None:
        """A class may have pushed them."""
        for source in self._sources:
            source.offset = source.next_offset = source.first_offset

    def _noise_draws(self, step: int, count: int) -> list[float]:
        is_noisy = self._within.restless
        return draws(self.seed, NOISE, self.run, step, count).tolist() if is_noisy else []

    def _think_again(self, index: int, drawn: float) -> None:
        """The noise is kept here and not on the agents, whose class may use that name itself."""
        if drawn < (noise := float(self._stage.network.noise[index])):
            anybody = int(drawn / noise * len(self.population))
            agent = self.population[index]
            agent.offset = agent.next_offset = self.population[anybody].first_offset
            self._mean_for_now = None

    def _hold_meetings(self, meetings: Meetings, step: int) -> None:
        """Two at a time, with only the links between them live."""
        links = self._wiring.numbered
        self._set_live(np.zeros(len(links), bool))
        noise = self._noise_draws(step, 2 * len(self.population))
        rows = zip(*(column.tolist() for column in meetings), strict=True)
        for meeting, number, reverse, drawn, drawn_back in rows:
            link = links[number]
            back = links[reverse] if reverse >= 0 else replace(link)
            self._meeting = {number: drawn, reverse: drawn_back}
            set_live(link, drawn < link.probability)
            set_live(back, drawn_back < back.probability)
            sides = [number, reverse][: 1 + (reverse >= 0)] if noise else []
            heard = [(side, each) for side, each in enumerate(sides) if _is_heard(links[each])]
            link.listener.listen()
            self._pin_sources()
            if not self._is_absent[link.speaker.unique_id - 1]:
                link.speaker.listen()
                self._pin_sources()
            link.listener.advance()
            if not self._is_absent[link.speaker.unique_id - 1]:
                link.speaker.advance()
            for side, each in heard:
                self._think_again(self._stage.links.listeners[each], noise[2 * meeting + side])
            set_live(link, False)
            set_live(back, False)

    def _set_live(self, live: Flags) -> None:
        list(map(set_live, self._wiring.numbered, live.tolist()))  # faster than a loop

    def link_changed(self, link: Link, field: str) -> None:
        """A new probability meets the coin that this step has tossed already."""
        if self._graph is not None:
            redraw(self._graph, link.listener)
        if field == "probability" and (number := self._wiring.number_of(link)) is not None:
            self._stream.set_probability(number, link.probability)
            if self._is_stepping and isinstance(self._stream, LinkStream):
                set_live(link, self._stream.is_live(self.steps - 1, number))
            elif self._is_stepping and number in self._meeting:
                set_live(link, self._meeting[number] < link.probability)

    def relink(self, agent: Listener) -> None:
        """After an agent has changed its list of links. New ones get coins of their own."""
        if any(link.listener is not agent for link in agent.links):
            raise InputError(f"agent {agent.name} holds a link whose listener is somebody else.")
        for link in [link for link in agent.links if self._wiring.number_of(link) is None]:
            if self._stage.silent[link.speaker.unique_id - 1]:
                agent.links[:] = [x for x in agent.links if x is not link]
            else:
                self._wiring.add(link)
        if self._graph is not None:
            redraw(self._graph, agent)

    def _take_stock(self) -> None:
        relinked = not self.ending.habits.foreseeable and self._keep_whole()
        relinked, self._wiring.has_changed = relinked or self._wiring.has_changed, False
        if self._doubts:
            self._check_opinions()
        self._watch.take_stock(self, self.offsets, relinked)
        if not self.running and not self.ending.habits.keeps_range:
            self._check_opinions()
        if self._collects:
            self.datacollector.collect(self)

    def _check_opinions(self) -> None:
        doubts, self._doubts = dict(self._doubts), []  # each agent's last, in the order of firsts
        for agent in (*doubts, *self.population):
            if not abs(float(agent.offset)) <= LARGEST:
                raise doubts.get(agent) or bad_opinion(agent, agent.opinion, is_being_set=False)

    def _keep_whole(self) -> bool:
        """True if an agent has changed its list of links."""
        if self.population != self._members or len(self.agents) != len(self._members):
            raise InputError(
                "model.population was changed, but a run keeps its agents and their order. To "
                "shuffle or sort them, take a copy with list(self.model.population)."
            )
        lists = [agent.links for agent in self.population]
        if lists == self._lists:  # a new link may equal the one that it replaces
            if self._is_stateless or all(map(is_, chain(*lists), chain(*self._lists))):
                return False
        relinked = False
        for agent, known in zip(self.population, self._lists, strict=True):
            if len(agent.links) != len(known) or not all(map(is_, agent.links, known)):
                relinked |= sorted(map(id, agent.links)) != sorted(map(id, known))
                self.relink(agent)
                known[:] = agent.links
        return relinked

    def go_back(self, step: int, offsets: Floats) -> None:
        """To where the run fell quiet. Since then, only opinions have crept a little."""
        self.steps = step
        for agent, offset in zip(self.population, offsets.tolist(), strict=True):
            agent.offset = agent.next_offset = offset
        if self._collects:
            for values in self.datacollector.model_vars.values():
                del values[step:]
            records = self.datacollector._agent_records
            for later in [x for x in records if x >= step]:
                del records[later]

    @property
    def may_have_paused(self) -> bool:
        """Whether the run was stopped for being quiet, though its agents were still drawing."""
        may_stop = self.ending.earliest < self.ending.max_steps
        return self.converged and may_stop and self._watch.has_drawn(self)

    @property
    def links(self) -> list[Link]:
        """All of them, less those that have been untied."""
        return self._wiring.present

    @links.setter
    def links(self, links: list[Link]) -> None:
        self._wiring = Wiring(self, links)

    @property
    def graph(self) -> nx.DiGraph:
        """The links as they are now. Agents change them with tie and untie, or on the link."""
        if self._graph is None:
            self._graph = graph_of(self.population)
        return self._graph

    @property
    def offsets(self) -> Floats:
        return np.array([agent.offset for agent in self.population], float)

    @property
    def opinions(self) -> Floats:
        return self.ending.origin + self.offsets

    @property
    def mean_opinion(self) -> float:
        """While agents act, it is worked out again only once an opinion has moved."""
        are_acting = self._is_stepping or self._is_starting
        if self._mean_for_now is None or not (self._keeps_mean and are_acting):
            self._mean_for_now = self.ending.value(self.offsets[self._stage.present])
        return self._mean_for_now

    @property
    def spread(self) -> float:
        return float(np.ptp(self.offsets[self._stage.present]))

    @property
    def value(self) -> float | None:
        """The agreement value (the mean opinion once the run has converged), or None before."""
        return self.mean_opinion if self.converged else None

    def live_links(self) -> list[tuple[str, str]]:
        """The (speaker, listener) ids of the links that were live in the last step."""
        return [(link.speaker.name, link.listener.name) for link in self.links if link.is_live]

    def weight_matrix(self) -> Floats:
        """W_k of the last step: row i holds the shares in agent i's average."""
        scenario = self.scenario
        if not scenario.traits.averages_at_once:
            raise InputError(f"weight_matrix describes averaging, not the rule {scenario.rule}.")
        if scenario.events:
            raise InputError("weight_matrix describes a network that no event changes.")
        position = {agent: k for k, agent in enumerate(self.population)}
        weights = np.diag([float(agent.self_weight) for agent in self.population])
        for row, agent in enumerate(self.population):
            for link in agent.links:
                gap = self._before[position[link.speaker]] - self._before[row]
                if link.is_live and abs(gap) <= agent.confidence:
                    weights[row, position[link.speaker]] += link.weight
        weights += np.diag(~weights.any(axis=1))
        return weights / weights.sum(axis=1, keepdims=True)
