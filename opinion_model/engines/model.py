"""The Mesa model: one run, one step at a time."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

import mesa
import networkx as nx
import numpy as np

from opinion_model.basics.arrays import Flags, Floats
from opinion_model.basics.errors import InputError
from opinion_model.core.ending import DISCRETE_RULES, Ending
from opinion_model.core.meetings import Meetings, MeetingStream, live_stream
from opinion_model.core.runs import Frame
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import CHOICES, draws
from opinion_model.engines.agents import Follower, Leader, Link, Listener


class Model(mesa.Model):
    """Leaders and followers on ``graph``, whose edges point from listener to speaker."""

    # Newer Mesa makes this a property that writes into its value; ours is immutable.
    scenario: Any = None

    def __init__(
        self,
        scenario: Scenario,
        ending: Ending,
        seed: int,
        run: int,
        *,
        leader: type[Listener] = Leader,
        follower: type[Listener] = Follower,
        collect: bool = True,
    ) -> None:
        self.seed, self.run = seed, run
        super().__init__(rng=np.random.default_rng([self.seed, self.run]))
        self.scenario, self.ending = scenario, ending
        self.zero = ending.origin  # the opinion that an offset of 0 stands for
        self._stream = live_stream(scenario, self.seed, self.run)

        self.population = [
            (leader if leads else follower)(self, index)
            for index, leads in enumerate(scenario.leaders)
        ]
        # Mesa 3.3 numbers agents in a class-wide table, which would keep every model alive.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from((agent.name, {"agent": agent}) for agent in self.population)
        self.links: list[Link] = []
        columns = (scenario.speakers, scenario.listeners, scenario.probability, scenario.weight)
        for speaker, listener, probability, weight in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            link = Link(self.population[speaker], self.population[listener], probability, weight)
            self.links.append(link)
            link.listener.links.append(link)
            self.graph.add_edge(link.listener.name, link.speaker.name, link=link, weight=weight)

        self._collects = collect
        self.datacollector = mesa.DataCollector(
            model_reporters={"mean_opinion": "mean_opinion", "spread": "spread"},
            # Given by name, these would become closures, which cannot be pickled.
            agent_reporters={name: attrgetter(name) for name in ("name", "opinion")},
        )
        self._before = self.offsets
        self._last_move = Frame(0, self.offsets, False)
        self._take_stock()

    def __getstate__(self) -> dict[str, Any]:
        """Without Mesa's clock and registers, which hold bound methods and weak references."""
        mesas = vars(mesa.Model()).keys() - {"steps", "running", "rng", "random", "scenario"}
        state = {name: value for name, value in vars(self).items() if name not in mesas}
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

    def step(self) -> None:
        self._before = self.offsets
        step = self.steps - 1  # Mesa has counted this step already
        if isinstance(self._stream, MeetingStream):
            self._hold_meetings(self._stream.meetings(step))
            self._set_live(self._stream.live(step))
        else:
            self._listen_together(step)
        self._take_stock()

    def _listen_together(self, step: int) -> None:
        """Toss a coin for every link; then everybody listens, and all change at once."""
        self._set_live(self._stream.live(step))
        if self.scenario.rule in DISCRETE_RULES:
            drawn = draws(self.seed, CHOICES, self.run, step, 2 * len(self.population))
            for agent, pair in zip(self.population, drawn.reshape(-1, 2).tolist(), strict=True):
                agent.choice_draw, agent.return_draw = pair
        self.agents.do("listen")
        self.agents.do("advance")

    def _hold_meetings(self, meetings: Meetings) -> None:
        """Two at a time, with only the links between them live."""
        self._set_live(np.zeros(len(self.links), bool))
        for number, reverse, is_live, back_is_live in zip(*meetings, strict=True):
            link = self.links[number]
            back = self.links[reverse] if reverse >= 0 else replace(link)
            link.is_live, back.is_live = is_live, back_is_live
            link.listener.listen()
            link.speaker.listen()
            link.listener.advance()
            link.speaker.advance()
            link.is_live = back.is_live = False

    def _set_live(self, live: Flags) -> None:
        for link, is_live in zip(self.links, live.tolist(), strict=True):
            link.is_live = is_live

    def _has_been_quiet(self) -> bool:
        if not abs(self.offsets - self._last_move.offsets).max() <= self.ending.limit:
            self._last_move = Frame(self.steps, self.offsets, False)
        return self.steps - self._last_move.step >= self.ending.quiet_steps

    def _take_stock(self) -> None:
        if self.ending.quiet_steps:
            self.converged = self._has_been_quiet()
        else:
            self.converged = self.ending.reached(self.scenario, self.offsets)
        self.running = not self.converged and self.steps < self.ending.max_steps
        if self._collects:
            self.datacollector.collect(self)

    @property
    def offsets(self) -> Floats:
        return np.array([agent.offset for agent in self.population])

    @property
    def opinions(self) -> Floats:
        return self.ending.origin + self.offsets

    @property
    def mean_opinion(self) -> float:
        return self.ending.value(self.offsets)

    @property
    def spread(self) -> float:
        return float(np.ptp(self.offsets))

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
        if scenario.rule != "average":
            raise InputError(f"weight_matrix describes averaging, not the rule {scenario.rule}.")
        heard = np.array([link.is_live for link in self.links], bool)
        heard &= self.ending.in_reach(scenario, self._before)
        weights = np.diag(scenario.self_weight)
        weights[scenario.listeners, scenario.speakers] = scenario.weight * heard
        weights += np.diag(~weights.any(axis=1))
        return weights / weights.sum(axis=1, keepdims=True)
