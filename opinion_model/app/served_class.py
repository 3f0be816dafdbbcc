"""The agent class of a page, loaded again whenever its file is saved.

Only the files that the command line or Python named are ever run.
"""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from opinion_model.app.background import Pause
from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.library import MODELS
from opinion_model.batch.chunks import Job
from opinion_model.engines.choice import engine_for
from opinion_model.engines.class_files import neighbours, stamp
from opinion_model.engines.dynamics import Dynamics

_TRIAL_STEPS, _TRIAL_WORK = 50, 50_000  # the latter in agents and links


class ServedClass:
    """Shared by all tabs. Each tries a newly loaded class on its own scenario."""

    def __init__(self, given: Any, loaded: Dynamics | None = None) -> None:
        """``given`` is what `Dynamics.of` takes; and ``loaded``, if anything, what it gave."""
        self._given = list(given) if isinstance(given, list | tuple) else [given]
        self._files: list[Path] = []
        self.last_good = loaded or Dynamics.of(given)
        for k, each in enumerate(self._given):
            if isinstance(each, str) and each not in MODELS:  # the working folder may change
                file, _, name = each.rpartition(":")
                self._files.append(Path(file).absolute())
                self._given[k] = f"{self._files[-1]}:{name}"
        self._latest: Dynamics | str = self.last_good
        self._neighbours = set(neighbours() if self._files else ())
        self._stamps, self._lock = self._read_stamps(), threading.Lock()

    @property
    def is_watched(self) -> bool:
        return bool(self._files)

    def latest(self) -> Dynamics | str:
        """The class as its files now have it, or the mistake that they hold."""
        with self._lock:
            if (stamps := self._read_stamps()) != self._stamps:
                self._latest = self._loaded()
                self._neighbours.update(neighbours())
                self._stamps = self._read_stamps() | stamps
            return self._latest

    def _read_stamps(self) -> dict[Path, Any]:
        return {file: stamp(file) for file in (*self._files, *self._neighbours)}

    def _loaded(self) -> Dynamics | str:
        for file in self._files:
            if not file.is_file():
                return f"The file {quoted(file.name)} is gone."
        try:
            return Dynamics.of(self._given)
        except InputError as error:
            return str(error)


def try_out(job: Job, pause: Pause) -> None:
    """A few steps in Mesa, which raise whatever mistake they meet."""
    steps = min(_TRIAL_STEPS, _TRIAL_WORK // (job.scenario.agents + job.scenario.links))
    run = replace(job, engine_name="mesa").engine.begin(job.seed, 0)
    read = job.reader(0)
    read(run)
    read(run.go_to(1 + steps, pause))


def class_notes(job: Job) -> list[str]:
    """The engine's, also those about dials that no slider has set yet."""
    unset = {name: np.full(job.scenario.agents, np.nan) for name in job.dynamics.dials}
    dials = {**unset, **job.scenario.dials}
    engine = engine_for(job.scenario, job.ending, job.dynamics, "auto", dials)
    return [*job.dynamics.warnings(), *engine.notes]
