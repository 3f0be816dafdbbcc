"""What is said about runs besides their figures, mostly learnt while the chunks come in."""

from collections import Counter
from typing import Any

import numpy as np

from opinion_model.basics.errors import counted
from opinion_model.batch.chunks import Job, Task
from opinion_model.building.fresh_networks import can_be_drawn
from opinion_model.core.fresh import fresh_opinions
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.engines.binding import dial_notes


def _has_moved(task: Task, chunk: Chunk) -> bool:
    """A sweep keeps no agent's opinion, so there only their mean and spread can tell."""
    scenario, origin = task.job.scenario, task.job.ending.origin
    starts = scenario.opinions[None]
    if scenario.has_own_starts:
        starts = fresh_opinions(scenario, task.job.seed, task.first_run, task.runs)
    if "agent_means" in chunk:
        gaps = [chunk["agent_means"] - (starts - origin), chunk["agent_variances"] ** 0.5]
    else:
        sds = np.ptp(starts, axis=1) * np.sqrt(chunk["polarisation"]) / 2
        gaps = [chunk["values"] - starts.mean(axis=1), sds - starts.std(axis=1)]
    rounding = 1e-12 * scenario.spread + 16 * np.spacing(abs(starts).max())
    return any((abs(gap) > rounding).any() for gap in gaps)


def _measures_state(job: Job) -> bool:
    return not job.dynamics.model and any(not x.is_built_in for x in job.plan.measures)


class Remarks:
    """``notes`` concern the results, and are saved with them. ``engine_notes`` are not."""

    def __init__(self) -> None:
        self.engine = "mesa"  # unless compiled code has made any of the runs
        self.engine_notes: list[str] = []
        self._on_dials: dict[str, None] = {}
        self._paused = self._older = self._still = self._tangled = self._most_tangles = 0
        self.looked_to, self._agreed = 0, Counter[int]()
        self._has_moved = self._has_looked = False
        self._job: Job | None = None

    def add(self, task: Task, chunk: Chunk) -> None:
        job, foreseeable = task.job, task.job.ending.habits.foreseeable
        if not chunk.get("in_mesa", job.engine_name == "mesa" or not foreseeable):
            self.engine = "batch"
        sent = chunk["notes"].tolist() if "notes" in chunk else []
        if foreseeable:
            self.engine_notes = list(dict.fromkeys([*self.engine_notes, *sent]))
            return
        if job.ending.looks_on:
            self.looked_to = max(self.looked_to, job.ending.max_steps)
            self._has_looked |= bool(chunk["converged"].any())
        is_first = self._job is None
        if job is not self._job:
            self._job = job
            self._on_dials |= dict.fromkeys(dial_notes(job.scenario, job.dynamics))
        found = [*(job.dynamics.warnings() if is_first else ()), *job.engine.notes, *sent]
        self.engine_notes = list(dict.fromkeys([*self.engine_notes, *found]))
        self._has_moved = self._has_moved or _has_moved(task, chunk)
        if job.ending.may_fluctuate and "agent_variances" in chunk:
            over_time = np.nanmax(chunk["agent_variances"][~chunk["converged"]], axis=1)
            self._still += int((over_time <= 1e-11 * job.scenario.spread**2).sum())
        if "tangles" in chunk:
            self._tangled += int((chunk["tangles"] > 0).sum())
            self._most_tangles = max(self._most_tangles, int(chunk["tangles"].max()))
        if "paused" in chunk:
            self._paused += int(chunk["paused"].sum())
            self._agreed[task.point] += int((chunk["paused"] & (chunk["clusters"] == 1)).sum())
        else:
            self._older += task.runs

    @property
    def has_paused_in_agreement(self) -> bool:
        return bool(self._agreed.total())

    def trust_agreement(self, point: int = 0) -> None:
        """Where the theory says that it lasts, a run that has agreed has not merely paused."""
        self._paused -= self._agreed.pop(point, 0)

    @property
    def for_manifest(self) -> dict[str, Any]:
        return {"looked_to": self.looked_to} if self.looked_to else {}

    @property
    def notes(self) -> list[str]:
        notes = list(self._on_dials)
        # A class whose own outcome is measured may well be about its state alone.
        if self._job is not None and not self._has_moved and not _measures_state(self._job):
            what = "any opinion" if self._job.detailed else "the mean or the spread of opinions"
            notes.append(f"No run ended with a change in {what}.")
            if not self._job.ending.habits.reads_clock:  # it may have moved them there and back
                notes[-1] += " To move an agent, set self.next_opinion in listen."
        if self._has_looked:
            notes.append(
                "These agents may act at a later step, so runs were followed to step "
                f"{self.looked_to:,}: those that converged did not move again. To look further, "
                "give --max-steps."
            )
        if self._still:
            notes.append(
                f"In {counted(self._still, 'run')}, opinions were still after the burn-in, and "
                "only state or ties kept moving."
            )
        if self._tangled:
            notes.append(
                f"In {counted(self._tangled, 'run')}, setting link.speaker left repeats or "
                f"self-links: up to {counted(self._most_tangles, 'link')} in a run. It also moves "
                "only one direction of a tie. To move a whole tie, and only to somebody new, "
                "write: if self.tie(new): self.untie(old)"
            )
        if self._paused:
            notes.append(
                f"Warning: {counted(self._paused, 'run')} ended for being quiet while agents were "
                "still drawing random numbers, and may only have paused. Give --steps N for runs "
                "of a set length."
            )
        if self._older:
            notes.append(
                f"Release 1.1.0 made {counted(self._older, 'run')} of these, and ended them by "
                "opinions alone. If the class changes state or ties, start again with --overwrite."
            )
        return notes


def fresh_hint(scenario: Scenario) -> str:
    """A sentence, with a space before it, if all runs share something that was drawn."""
    opinions = scenario.drawn is not None and not scenario.has_fresh_opinions
    network = not scenario.has_fresh_network and can_be_drawn(recipe_of(scenario).settings)
    if opinions and network:
        return (
            " All runs share one draw of the opinions and network: --fresh both gives each its own."
        )
    if opinions or network:
        what = "opinions" if opinions else "network"
        return f" All runs share one draw of the {what}: --fresh {what} gives each its own."
    return ""
