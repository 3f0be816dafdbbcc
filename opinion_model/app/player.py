"""One run, handed to the browser a few frames at a time."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from opinion_model.app.hearing import Hearing
from opinion_model.app.readings import Readings
from opinion_model.app.scenes import few_named, scale_of
from opinion_model.app.stillness import Stillness
from opinion_model.app.wire import Message
from opinion_model.basics.errors import counted
from opinion_model.batch.chunks import Job
from opinion_model.core.discrete import CycleFinder
from opinion_model.core.ending import is_deterministic
from opinion_model.core.runs import Chunk, Frame
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import stage_at
from opinion_model.core.stream import NOISE, draws
from opinion_model.display.wording import has_labels, opinion_name, opinion_text
from opinion_model.engines.mesa_engine import MesaEngine
from opinion_model.measuring.plan import Plan

_MESA_SIZE = 4_000  # agents and links; above this the compiled engine makes the same run
_MESA_AGENTS = 500
_NUMBERS_PER_REPLY = 200_000
OF_GHOST = ("ghost_places", "ghost_measured")


def _is_small(scenario: Scenario) -> bool:
    return scenario.agents + scenario.links <= _MESA_SIZE and scenario.agents <= _MESA_AGENTS


def watching(job: Job) -> Job:
    """The same job on the engine that suits an animation."""
    return replace(job, engine_name="mesa") if _is_small(job.scenario) else job


class Player:
    def __init__(
        self,
        job: Job,
        run: int,
        offered: Plan | None = None,
        is_shown: Callable[[int], bool] = lambda _: True,
        ghost: "Player | None" = None,
    ) -> None:
        """The ``offered`` measures begin with the job's own. A ``ghost`` keeps step with it."""
        self.job, self.run, self._ghost = job, run, ghost
        self._latest: Any = None  # the places and measures of the last frame so far
        if isinstance(job.engine, MesaEngine):  # the server's other threads draw from them too
            job.engine.may_use_global_generators = False
        self._readings = Readings(replace(job, plan=offered or job.plan), run, is_shown)
        self._hearing = Hearing(job, run, self._readings.look, is_shown)
        self._scale = scale_of(job.scenario)
        if ghost:
            ghost._scale = self._scale
        self._steps = self._hearing.steps()
        self._cycles = CycleFinder() if is_deterministic(job.scenario, job.ending) else None
        self._last = Frame(0, job.ending.start, False)
        self._stillness = Stillness(job.scenario.agents)
        self.chunk: Chunk | None = None  # once the run has ended

    def frames(self, count: int) -> Message:
        """Opinions as places on the colour scale, and a bit for each link that was heard.

        With noise, a bit follows for each agent who thought again. ``moves`` holds (step, link,
        speaker) for each change of a tie, and ``added`` the listeners of the links that are new.
        ``stages`` says from which step on who is silent, removed or reached by a campaign.
        """
        scenario = self.job.scenario
        low, span = self._scale
        count = min(count, max(1, _NUMBERS_PER_REPLY // (scenario.agents + scenario.links // 8)))
        places, heard, moves = [], [], [np.zeros((0, 3), int)]
        known = len(self._hearing.listeners)
        shown = list[Frame]()
        for (step, offsets, converged), live, moved in islice(self._steps, count):
            speakers = self._hearing.speakers[moved]
            moves.append(np.column_stack([np.full(len(moved), step), moved, speakers]))
            heard.append(np.packbits(np.append(live, self._rethought(step)), bitorder="little"))
            places.append((offsets - (low - self.job.ending.origin)) / span)
            self._stillness.add(step, places[-1], self._hearing.listeners[moved])
            self._last = Frame(step, offsets, converged)
            shown.append(self._last)
            if self._cycles:
                self._cycles.add(self._last)
        values = self._readings.of(shown)
        if self._hearing.output is not None and self.chunk is None:
            self.chunk = self.job.chunk_from(self._hearing.output, self.run)
            self.chunk["paused"] = self._hearing.output.paused
            if names := self.job.meter.names:
                ends = self._readings.at_end[None, : len(names)]
                self.chunk |= {"measure_names": np.array(names), "measured": ends}
        return {
            "first": self._last.step + 1 - len(places),
            "count": len(places),
            "places": np.array(places, np.float32),
            "measured": values,
            "heard": np.array(heard, np.uint8),
            "moves": np.concatenate(moves).astype(np.int32),
            "added": self._hearing.listeners[known:].astype(np.int32),
            "ringed": self._readings.ringed if shown and not shown[0].step else None,
            "heard_until": self._hearing.unknown_from,
            "end": self.chunk and self._end(self.chunk),
            **(self._ghost._beside(len(places)) if self._ghost else {}),
            **(
                {"stages": self._stages()}
                if scenario.events and shown and not shown[0].step
                else {}
            ),
        }

    def _beside(self, count: int) -> Message:
        """So many frames. Once it has ended, its last one is repeated."""
        rows: list[Any] = []
        while len(rows) < count and self.chunk is None:
            part = self.frames(count - len(rows))
            rows += zip(part["places"], part["measured"], strict=True)
        self._latest = rows[-1] if rows else self._latest
        rows += [self._latest] * (count - len(rows))
        return {name: np.array([x[k] for x in rows]) for k, name in enumerate(OF_GHOST)}

    def _stages(self) -> list[Message]:
        found, size = [], self.job.scenario.agents
        for stage in self._hearing.stages:
            network, away = (
                stage.network,
                stage.silent[:size].astype(np.uint8) + stage.absent[:size],
            )
            reached = np.bincount(network.listeners[network.speakers >= size], minlength=size) > 0
            found.append({"step": stage.step, "away": away, "reached": reached.astype(np.uint8)})
        return found

    def _rethought(self, step: int) -> np.ndarray:
        scenario = self.job.scenario
        is_noisy = scenario.noise.any() or any(x.values.get("noise") for x in scenario.events)
        if not is_noisy or scenario.traits.in_pairs:  # there it goes by meeting
            return np.zeros(0, bool)
        if step == 0 or not (self.job.ending.restless or scenario.events):
            return np.zeros(scenario.agents, bool)
        noise = stage_at(self._hearing.stages, step - 1).network.noise[: scenario.agents]
        return draws(self.job.seed, NOISE, self.run, step - 1, scenario.agents) < noise

    def _end(self, chunk: Chunk) -> Message:
        ending, value = self.job.ending, float(chunk["values"][0])
        text, steps = opinion_text(value, self.job.scenario), counted(self._last.step, "step")
        present = stage_at(self._hearing.stages, self._last.step).present
        # The page gives the count of each side, or the headline, and a mean would say nothing.
        is_discrete = has_labels(self.job.scenario) or bool(
            few_named(self.job.scenario) and self.job.scenario.model
        )
        if not self._last.converged:
            sentence = f"No agreement after {steps}: this run has not converged."
            if ending.may_fluctuate:
                sentence = (
                    f"Still fluctuating after {steps}. Since step {ending.burn_in:,} the mean "
                    f"opinion has averaged {text}."
                )
                if is_discrete:
                    sentence = f"Still changing after {steps}."
                if self._stillness.since < ending.burn_in:
                    sentence = f"Stopped after {steps}. {self._stillness.sentence(self._last.step)}"
            if self._cycles and self._cycles.period:
                sentence = f"Cycling for ever: opinions repeat every {self._cycles.period} steps."
        elif not ending.habits.foreseeable:
            clusters = counted(int(chunk["clusters"][0]), "cluster")
            sentence = f"Nobody has moved lately, after {steps}: {clusters}, with a mean of {text}."
            if is_discrete:
                sentence = f"Nobody has moved lately, after {steps}."
            if ending.looks_on:
                sentence += f" Nothing moved again up to step {ending.max_steps:,}."
        elif self.job.scenario.traits.passes_on and not np.ptp(self._last.offsets[present]):
            sentence = f"Agreed on {opinion_name(value, self.job.scenario)} after {steps}."
        elif ending.consensus:
            sentence = f"Agreed on {text} after {steps}."
        elif "clusters" in chunk:
            clusters = counted(int(chunk["clusters"][0]), "cluster")
            polarisation = f"polarisation {chunk['polarisation'][0]:.2f}"
            sentence = f"Settled in {clusters} after {steps}; {polarisation}."
        else:
            sentence = f"Settled after {steps}, with a mean opinion of {text}."
        usable = self._last.converged or ending.may_fluctuate
        return {"value": value if usable else None, "sentence": sentence}
