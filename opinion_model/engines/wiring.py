"""The links of one Mesa model, by number, as agents tie and untie.

Coins go by a link's number, so a link keeps it for ever, as it does its listener and its sign. A
friendly one that was untied in an earlier step serves for the listener's next tie, or a run that
rewires for ever would grow for ever. One that an event adds or takes away is *dormant* meanwhile.
`compiler.ties` does the same in compiled code.
"""

from collections import defaultdict
from operator import is_
from typing import Any

import mesa
import numpy as np

from opinion_model.basics.errors import InputError, quoted
from opinion_model.core.links import Links
from opinion_model.core.stream import LinkStream
from opinion_model.engines.links import Link, set_live, set_speaker


class Wiring:
    def __init__(self, model: Any, links: list[Link]) -> None:
        self._model, self.numbered = model, links
        self.has_changed = False  # by tie or untie, since the model last took stock
        self._present: list[Link] | None = links
        self._dormant: set[int] = set()
        self._numbers: dict[int, int] = {}  # by the links' identity
        # For each listener's unique_id: the numbers of its untied links, and since which step.
        self._untied: dict[int, dict[int, int]] = defaultdict(dict)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_numbers": {}}

    @property
    def present(self) -> list[Link]:
        if self._present is None:
            gone = {*self._untied_numbers(), *self._dormant}
            self._present = [link for k, link in enumerate(self.numbered) if k not in gone]
        return self._present

    def _untied_numbers(self) -> list[int]:
        return sorted(number for numbers in self._untied.values() for number in numbers)

    def number_of(self, link: Link) -> int | None:
        if len(self._numbers) < len(self.numbered):
            self._numbers = {id(each): number for number, each in enumerate(self.numbered)}
        return self._numbers.get(id(link))

    def add(self, link: Link) -> None:
        """It gets a coin of its own."""
        stream, number = self._model._stream, len(self.numbered)
        if not isinstance(stream, LinkStream):
            raise InputError("under the rule pairs no link can be added. Set a link's speaker.")
        self._numbers[id(link)] = number
        self.numbered.append(link)
        stream.make_room(number + 1)
        stream.set_probability(number, link.probability)
        if self._present is not self.numbered:
            self._present = None

    def tie(self, listener: Any, speaker: Any) -> bool:
        self._check(speaker)
        if speaker is listener or any(link.speaker is speaker for link in listener.links):
            return False
        model, stage = self._model, self._model._stage
        if stage.silent[speaker.unique_id - 1] or stage.absent[listener.unique_id - 1]:
            return False
        self._note_change()
        untied, reserved = self._untied[listener.unique_id], stage.timeline.reserved
        spare = (
            k for k, step in untied.items() if step < model.steps and self.numbered[k].sign > 0
        )
        number = min((k for k in spare if not reserved.start <= k < reserved.stop), default=None)
        if number is None:
            self.add(link := Link(speaker, listener, 0.0, 1.0))
        else:
            del untied[number]
            Link.__init__(link := self.numbered[number], speaker, listener, 0.0, 1.0)
        listener.links = [*listener.links, link]  # a loop over the old list is not disturbed
        link.probability = float(stage.values["listen"][listener.unique_id - 1])
        return True

    def untie(self, listener: Any, speaker: Any) -> bool:
        self._check(speaker)
        cut = [link for link in listener.links if link.speaker is speaker]
        if not cut:
            return False
        self._note_change()
        listener.links = [link for link in listener.links if link.speaker is not speaker]
        for link in cut:
            link.probability = 0.0
            set_live(link, False)
            if (number := self.number_of(link)) is not None:
                self._untied[listener.unique_id][number] = self._model.steps
        return True

    def _check(self, other: Any) -> None:
        if not isinstance(other, mesa.Agent) or other.model is not self._model:
            what = "a link" if isinstance(other, Link) else quoted(other)
            raise TypeError(f"tie and untie take an agent, such as link.speaker, and not {what}")
        if not isinstance(self._model._stream, LinkStream):
            raise TypeError("under the rule pairs, ties cannot come and go. Set a link's speaker")

    def _note_change(self) -> None:
        if self._present is self.numbered:  # somebody may be going through model.links
            self.numbered = self.numbered[:]
        self._present, self.has_changed = None, True

    def arrays(self) -> Links:
        agents, links = self._model._everybody, self.numbered
        at = {agent: k for k, agent in enumerate(agents)}
        return Links(
            speakers=np.array([at[link.speaker] for link in links], int),
            listeners=np.array([at[link.listener] for link in links], int),
            probability=np.array([link.probability for link in links], float),
            weight=np.array([link.weight for link in links], float),
            sign=np.array([link.sign for link in links], float),
            held=np.array([self.number_of(link) for agent in agents for link in agent.links], int),
            untied=np.array(self._untied_numbers(), int),
        )

    def take_on(self, links: Links, first: Links) -> None:
        """In a model whose links are the ``first`` ones."""
        agents, count = self._model._everybody, len(first.speakers)
        pairs = zip(links[:5], first[:5], strict=True)
        differs = np.any([now[:count] != then for now, then in pairs], axis=0)
        for k in [*np.flatnonzero(differs).tolist(), *range(count, len(links.speakers))]:
            speaker, listener, probability, weight, sign = (x[k].item() for x in links[:5])
            if k >= count:
                self.add(Link(agents[speaker], agents[listener], 0.0, weight, sign=int(sign)))
            set_speaker(link := self.numbered[k], agents[speaker])
            link.probability, link.weight = probability, weight
        lists: list[list[Link]] = [[] for _ in agents]
        for k, listener in zip(links.held.tolist(), links.listeners[links.held], strict=True):
            lists[listener].append(self.numbered[k])
        for agent, held in zip(agents, lists, strict=True):
            if len(held) != len(agent.links) or not all(map(is_, held, agent.links)):
                agent.links = held
        if self._model._stage.timeline.changes_links:
            self._dormant, self._present = set(np.flatnonzero(~links.is_held).tolist()), None
        for k in links.untied.tolist():
            self._untied[self.numbered[k].listener.unique_id][k] = -1
            self._present = None
