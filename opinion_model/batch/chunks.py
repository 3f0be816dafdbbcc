"""Chunks: consecutive runs of one scenario, the unit of work and of saving."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from opinion_model.basics.errors import unknown
from opinion_model.batch.finals import final_arrays
from opinion_model.core.clusters import cluster_gap, find_clusters, large_clusters, polarisation
from opinion_model.core.ending import Ending
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import Scenario
from opinion_model.engines.own_rules import OwnRule
from opinion_model.engines.protocol import Engine, Output, OwnEngine, OwnOutput
from opinion_model.theory.moments import predict_at
from opinion_model.theory.prediction import NO_OWN_FORM, Prediction, withheld
from opinion_model.theory.predictor import predict

ENGINES = ("batch", "mesa")


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)


@dataclass(frozen=True, eq=False)
class Job:
    scenario: Scenario
    ending: Ending
    seed: int
    engine_name: str = "batch"
    detailed: bool = True
    own_rule: OwnRule | None = None
    keeps_final: bool = False  # every run's last opinions, state and ties

    @cached_property
    def engine(self) -> Engine:
        if self.scenario.has_fresh_network:
            from opinion_model.engines.fresh_networks import FreshNetworks

            return FreshNetworks(self.scenario, self.ending, self._engine_for)
        return self._engine_for(self.scenario, self.ending)

    def _engine_for(self, scenario: Scenario, ending: Ending) -> Engine:
        if self.own_rule:
            from opinion_model.engines.choice import own_engine

            wanted = self.engine_name
            return own_engine(
                scenario, ending, self.own_rule, scenario.dials, self.keeps_final, wanted
            )
        if self.engine_name == "mesa":
            from opinion_model.engines.mesa_engine import MesaEngine

            return MesaEngine(scenario, ending)
        from opinion_model.engines.vectorised.engine import VectorisedEngine

        return VectorisedEngine(scenario, ending)

    def prepare(self) -> None:
        """Makes the engine now, so that threads do not each make their own."""
        _ = self.engine

    @property
    def in_mesa(self) -> bool:
        """For a class, only its engine can say, so this may compile."""
        name = cast(OwnEngine, self.engine).name if self.own_rule else self.engine_name
        return name == "mesa"

    @property
    def engine_notes(self) -> list[str]:
        return cast(OwnEngine, self.engine).notes if self.own_rule else []

    @property
    def counts_clusters(self) -> bool:
        if self.own_rule or self.scenario.has_fresh_network or not self.scenario.traits.has_theory:
            return True
        return bool(np.isfinite(self.scenario.confidence).any())

    def prediction(self, exact: bool | None) -> Prediction:
        """Of the value that these runs report."""
        if self.own_rule and not self.scenario.model:
            return withheld(self.scenario, NO_OWN_FORM)
        if self.ending.fixed:
            return predict_at(self.scenario, self.ending.max_steps)
        return predict(self.scenario, exact=exact)

    def chunk(self, first: int, count: int, pause: Callable[[], None] = lambda: None) -> Chunk:
        keep_final = (self.detailed and not self.ending.consensus) or self.counts_clusters
        output = self.engine.run(self.seed, first, count, keep_final or self.keeps_final, pause)
        chunk = final_arrays(output, self.ending.origin) if self.keeps_final else {}
        if isinstance(output, OwnOutput):
            # A cluster's worker may not have been able to compile what this machine could.
            chunk |= {"in_mesa": np.array(self.in_mesa), "notes": np.array(self.engine_notes, str)}
            chunk["paused"] = output.paused
        return chunk | self.chunk_from(output)

    def chunk_from(self, output: Output | OwnOutput) -> Chunk:
        ending = self.ending
        per_agent = self.detailed and not ending.consensus
        values, converged, final = output.values, output.converged, output.final
        chunk: Chunk = {"values": values, "steps": output.steps, "converged": converged}
        if self.counts_clusters:
            # A fresh start, or a class's start(), gives each run a spread of its own.
            spreads = np.where(output.spreads > 0, output.spreads, self.scenario.spread)[:, None]
            gaps = cluster_gap(self.scenario, spreads)
            chunk["clusters"], positions, sizes = find_clusters(final, gaps)
            chunk["polarisation"] = polarisation(final, spreads)
            chunk["large_clusters"] = large_clusters(chunk["clusters"], sizes, self.scenario.agents)
            if self.detailed:
                chunk |= {"cluster_positions": ending.origin + positions, "cluster_sizes": sizes}
        if per_agent:
            chunk |= {"agent_means": final, "agent_variances": np.zeros(final.shape)}
        if ending.may_fluctuate:
            drift, squares = np.moveaxis(output.sums[~converged], 1, 0) / ending.averaged_steps
            values[~converged] = [ending.value(ending.start + row) for row in drift]
            if per_agent:
                chunk["agent_means"][~converged] = ending.start + drift
                chunk["agent_variances"][~converged] = np.maximum(squares - drift**2, 0)
        return chunk

    def chunk_size(self, runs: int, pieces: int) -> int:
        """Enough runs to keep the lanes full, yet little memory, and little to lose in a crash."""
        if self.in_mesa:
            return 4
        agents = self.scenario.agents
        if self.own_rule:  # it has no lanes to fill, and slower steps
            return max(1, min(4096, 10**6 // (agents + self.scenario.links), -(-runs // pieces)))
        most = min(8192, 10**7 // (agents + self.scenario.links), 10**6 // agents)
        size = min(most, max(-(-runs // pieces), 64 if agents <= 500 else 8))
        return -(-size // 32) * 32 if size > 32 else max(8, size // 8 * 8)


class Task(NamedTuple):
    job: Job
    point: int
    first: int
    runs: int

    @property
    def name(self) -> str:
        return f"{self.point}-{self.first}-{self.runs}"


def saved_spans(names: Iterable[str]) -> dict[int, dict[int, int]]:
    """From the names of saved chunks: for each point, how many runs begin at each first one."""
    spans: dict[int, dict[int, int]] = defaultdict(dict)
    for name in sorted(names):
        if re.fullmatch(r"\d+-\d+-[1-9]\d*", name):
            point, first, runs = map(int, name.split("-"))
            spans[point][first] = runs
    return spans


def tasks_for(
    job: Job, point: int, span: range, size: int, saved: Mapping[int, int]
) -> Iterator[Task]:
    """Saved chunks keep their size: another engine or release may have chosen it."""
    first = span.start
    for start in [*sorted(x for x in saved if x in span and x + saved[x] <= span.stop), span.stop]:
        if start < first:
            continue
        for new in range(first, start, size):
            yield Task(job, point, new, min(size, start - new))
        if start < span.stop:
            yield Task(job, point, start, saved[start])
            first = start + saved[start]
