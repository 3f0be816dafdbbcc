"""A few runs in plain NumPy, for the figures that have no formula. They need no compiler."""

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.core.scenario import Scenario
from opinion_model.core.stream import LinkStream
from opinion_model.core.structure import link_matrix

_SEED = 0  # a prediction does not depend on the seed of the runs


class Trials:
    """Runs of the averaging rule without confidence or noise, with a row of offsets each."""

    def __init__(self, scenario: Scenario, start: Floats, runs: int) -> None:
        self._start, self._scenario, self._runs = start, scenario, runs
        # The runs are copies of the network side by side, so that one product serves them all.
        shift = scenario.agents * np.arange(runs, dtype=np.int32)[:, None]
        listeners, speakers = (x + shift for x in (scenario.listeners, scenario.speakers))
        self._heard = link_matrix(runs * scenario.agents, listeners.ravel(), speakers.ravel())
        self._weight = np.tile(scenario.weight, runs)
        self._stream = LinkStream(np.tile(scenario.probability, runs), _SEED, 0)
        self._hearers = np.flatnonzero(np.diff(self._heard.indptr))
        self.restart(0)

    def restart(self, first: int, starts: Floats | None = None) -> None:
        """Begin again, with the random numbers that go with ``first``, and perhaps a start each."""
        self._start = self._start if starts is None else starts
        self.offsets, self.steps = self._start + np.zeros((self._runs, 1)), 0
        self._stream.switch(_SEED, first)

    def step(self) -> None:
        scenario, heard, old = self._scenario, self._heard, self.offsets
        np.multiply(self._weight, self._stream.live(self.steps), out=heard.data)
        total = (heard @ old.ravel()).reshape(old.shape) + scenario.self_weight * old
        weight = np.tile(scenario.self_weight, (self._runs, 1))
        weight.ravel()[self._hearers] += np.add.reduceat(heard.data, heard.indptr[self._hearers])
        average = np.divide(total, weight, out=old.copy(), where=weight > 0)
        self.offsets = average + scenario.stubbornness * (self._start - average)
        self.steps += 1
