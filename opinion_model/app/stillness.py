"""Whether a run that never ended by itself has still opinions, and only restless ties."""

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import counted

_VISIBLE = 1e-3  # of the range of opinions; playback.js repeats it
_LATELY = 100  # steps


class Stillness:
    def __init__(self, agents: int) -> None:
        self.since = 0  # the last step at which an opinion had visibly moved
        self._places: Floats | None = None
        self._rewired_at = np.full(agents, -np.inf)

    def add(self, step: int, places: Floats, rewired: Ints) -> None:
        """``rewired`` are the listeners whose ties changed in this step."""
        if self._places is None or not (abs(places - self._places) <= _VISIBLE).all():
            self.since, self._places = step, places
        self._rewired_at[rewired] = step

    def sentence(self, step: int) -> str:
        rewiring = int((self._rewired_at > step - _LATELY).sum())
        ties = f" Only the ties of {counted(rewiring, 'agent')} keep changing." if rewiring else ""
        return f"Opinions have hardly moved since step {self.since:,}.{ties}"
