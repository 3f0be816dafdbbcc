"""The measures that the page offers, and their figures as the browser draws them."""

import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from opinion_model.app.player import watching
from opinion_model.app.wire import Message
from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError
from opinion_model.basics.library import MODELS
from opinion_model.batch.chunks import Job
from opinion_model.core.columns import columns_of
from opinion_model.core.measures import BUILT_IN, is_share, measure_and_group
from opinion_model.core.scenario import Scenario
from opinion_model.core.tally import Tally
from opinion_model.display.histograms import edges_for
from opinion_model.display.wording import has_labels
from opinion_model.engines.dynamics import Dynamics
from opinion_model.measuring.exact import has_theory
from opinion_model.measuring.plan import Measure, Plan
from opinion_model.theory.offer import Theory

EXAMPLES = 8  # runs offered for replay in each bar
_OF_LABELS = ("clusters", "parts")


@dataclass(frozen=True)
class Asked:
    """What the command line or Python asked a page to measure. A visitor may open another model
    or network, of which it need make no sense."""

    measures: Mapping[str, Any] | None = None
    split: str | None = None
    model: str | None = None
    columns: frozenset[str] = frozenset()

    @staticmethod
    def of(plan: Plan, scenario: Scenario, given: Dynamics | None) -> "Asked":
        own = Dynamics.of(given, scenario.model).measures  # by name, since it may be reloaded
        taken = {x.name: x.name if own.get(x.name) is x.taken else x.taken for x in plan.measures}
        measures = None if plan.asked is None else {name: taken[name] for name in plan.asked}
        plan.names(scenario)  # a bad column should stop the server from starting
        if any(callable(x) for x in taken.values()):
            _try_measures(plan, scenario, Dynamics.of(given, scenario.model))
        return Asked(measures, plan.split, scenario.model, columns_of(scenario).saved)

    def plan_for(self, scenario: Scenario, dynamics: Dynamics) -> Plan:
        if scenario.model == self.model and self.columns <= columns_of(scenario).cells.keys():
            with suppress(InputError):
                plan = Plan.of(dynamics, self.measures, None, self.split)
                plan.names(scenario)
                return plan
        return Plan.of(dynamics)


NOT_ASKED = Asked()


def _try_measures(plan: Plan, scenario: Scenario, dynamics: Dynamics) -> None:
    """Their files are read once, so one that fails would stop every run until a restart. A fault in
    the class is left to the page, which takes up its mending."""
    job = watching(
        Job(scenario, dynamics.ending(scenario), scenario.seed or 0, dynamics, plan=plan)
    )
    try:
        run = job.engine.begin(job.seed, 0)
    except InputError:
        return
    job.reader(0)(run)


def offered(job: Job) -> Plan:
    """The job's own measures, and then the other built-in ones that mean something here."""
    names = _OF_LABELS if has_labels(job.scenario) else BUILT_IN
    more = (Measure(x, BUILT_IN[x], x) for x in names if x not in job.plan.titles)
    return replace(job.plan, measures=(*job.plan.measures, *more))


def offers_view(job: Job, plan: Plan, theory: Theory | None) -> Message:
    """A theory comes first, unless a measure was asked for, or the headline has one too."""
    is_led = bool(job.plan.measures)
    if is_led and theory and not (job.plan.asked or job.plan.split):
        is_led = has_theory(replace(job.plan, measures=job.plan.measures[:1]), theory)
    ours = list(job.dynamics.measures.values()) if job.dynamics.model else []
    groups = [
        measure_and_group(x)[1]
        for x in replace(plan, measures=plan.measures[:1]).names(job.scenario)
    ]
    return {
        "measures": [
            {"name": name, "title": title, "share": is_share(title), "ours": taken in ours}
            for name, title, taken in plan.measures
        ],
        "groups": groups[1:],
        "measure_options": _options(job),
        "headline": job.plan.measures[0].name if is_led else None,
        "labels": has_labels(job.scenario) and MODELS[job.scenario.model or ""].label,
    }


def _options(job: Job) -> str:
    """With which the command line takes the same."""
    words, own = [], job.dynamics.measures
    for name, _, taken in job.plan.measures[: len(job.plan.asked or ())]:
        named = taken if isinstance(taken, str) else name if name in own else f"FILE.py:{name}"
        words += ["--measure", named]
    return shlex.join([*words, "--split", job.plan.split] if job.plan.split else words)


def ends_view(values: Floats, title: str, scenario: Scenario) -> Message:
    """Of a measure at the end of runs 0, 1, 2 and so on."""
    runs = np.flatnonzero(~np.isnan(values))
    tally, view = Tally(values[runs]), {"count": len(values), "undefined": len(values) - len(runs)}
    edges = edges_for(values[runs], is_share(title), scenario) if len(runs) else np.arange(2.0)
    bar = np.clip(np.searchsorted(edges, values[runs], side="right") - 1, 0, len(edges) - 2)
    bars = [
        {"height": int((bar == k).sum()), "runs": runs[bar == k][:EXAMPLES].tolist()}
        for k in range(len(edges) - 1)
    ]
    figures = {
        "mean": tally.mean,
        "sd": tally.sd,
        "margin": tally.margin,
        "full": int((values == 1).sum()),
        "empty": int((values == 0).sum()),
    }
    return {**view, **figures, "edges": edges.astype(float), "bars": bars}
