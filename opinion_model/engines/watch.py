"""Watching a run of a user's class: whether anything still moves, and that it stays whole."""

import random
from itertools import chain
from operator import attrgetter, is_
from typing import Any

import numpy as np

from opinion_model.basics.errors import InputError
from opinion_model.engines.dials import dials_of
from opinion_model.engines.state import snapshot

_tie = attrgetter("speaker", "probability", "weight")


class Watch:
    """Opinions move if they get further than the ending's limit. State and ties, by any change."""

    def __init__(self, model: Any) -> None:
        self._population = model.population[:]
        self._links = [agent.links[:] for agent in self._population]
        self._defaults = {
            kind: {name: dial.default for name, dial in dials_of(kind).items()}
            for kind in set(map(type, self._population))
        }
        self._offsets, self._moved_at = model.offsets, 0
        self._rest: Any = None
        self._generators: Any = None

    def has_been_quiet(self, model: Any) -> bool:
        relinked = self._keep_whole(model)
        offsets = model.offsets
        is_still = abs(offsets - self._offsets).max() <= model.ending.limit
        # Looking at state and ties is slow, so it begins with the first step of still opinions.
        before, self._rest = self._rest, self._look(model) if is_still or not model.steps else None
        if relinked or not is_still or not model.steps or before not in (None, self._rest):
            self._offsets, self._moved_at, self._generators = offsets, model.steps, None
        elif self._generators is None:
            self._generators = _generators(model)
        return model.steps - self._moved_at >= model.ending.quiet_steps

    def _look(self, model: Any) -> Any:
        states = [snapshot(x, self._defaults[type(x)]) for x in self._population]
        return states, list(map(_tie, model.links))

    def has_drawn(self, model: Any) -> bool:
        """Since the first quiet step."""
        return self._generators not in (None, _generators(model))

    def _keep_whole(self, model: Any) -> bool:
        """True if an agent has changed its list of links."""
        if model.population != self._population or len(model.agents) != len(self._population):
            raise InputError(
                "model.population was changed, but a run keeps its agents and their order. To "
                "shuffle or sort them, take a copy with list(self.model.population)."
            )
        lists = [agent.links for agent in self._population]
        if lists == self._links and all(map(is_, chain(*lists), chain(*self._links))):
            return False
        relinked = False
        for agent, known in zip(self._population, self._links, strict=True):
            if len(agent.links) != len(known) or not all(map(is_, agent.links, known)):
                relinked |= sorted(map(id, agent.links)) != sorted(map(id, known))
                known[:] = agent.links
                model.relink(agent)
        return relinked


def _generators(model: Any) -> Any:
    """Also the global ones, though no seed of ours fixes those."""
    numpys: Any = np.random.get_state()  # noqa: NPY002
    ours = model.random.getstate(), model.rng.bit_generator.state
    return ours, random.getstate(), numpys[1].tobytes(), numpys[2]
