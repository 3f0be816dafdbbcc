"""The scenario on screen as an arm, beside a baseline: itself without events, or a pinned one."""

import threading
import time
from dataclasses import replace
from functools import cached_property

from opinion_model.app.background import Pause
from opinion_model.app.scenes import scale_of
from opinion_model.app.studies import pieces
from opinion_model.app.wire import Message
from opinion_model.basics.library import MODELS
from opinion_model.batch.arms import Arms, endings_of
from opinion_model.batch.chunks import Job
from opinion_model.batch.effects import EffectSummary
from opinion_model.core.measures import BASELINE, BUILT_IN
from opinion_model.core.runs import Chunk
from opinion_model.core.scenario import Scenario, recipe_of
from opinion_model.display.effects import effect_sentence, worth_text
from opinion_model.measuring.plan import Measure, Plan
from opinion_model.theory.offer import Theory

MEAN_OPINION = Measure("mean_opinion", BUILT_IN["mean_opinion"], "mean_opinion")
FEWEST_RUNS = 10
_WORTH_SAYING = 1.5
_SECONDS = 3  # before the runs so far are told of


def are_on_one_scale(first: Scenario, second: Scenario) -> bool:
    """Not if only one has sides or labels, or if other agents start in quite another range."""
    models = [MODELS[x.model] for x in (first, second) if x.model]
    if first.model != second.model and any(x.sides or x.opinions_are_labels for x in models):
        return False
    (low, span), (other_low, other_span) = map(scale_of, (first, second))
    shared = min(low + span, other_low + other_span) - max(low, other_low)
    return 2 * shared >= max(span, other_span) or _bare_ids(first) == _bare_ids(second)


def _bare_ids(scenario: Scenario) -> tuple[str, ...]:
    return recipe_of(scenario).base.ids


class Pairing:
    """The same runs of both, by one measure at their end."""

    def __init__(self, baseline: Job, job: Job, measure: Measure) -> None:
        if baseline.dynamics != job.dynamics and not measure.is_built_in:
            measure = MEAN_OPINION
        scenarios = {BASELINE: baseline.scenario, "now": job.scenario}
        endings = endings_of(scenarios, baseline.dynamics)
        asked = baseline.scenario, endings[0], job.seed, baseline.dynamics
        arms = Arms(*asked, detailed=False, plan=Plan((measure,)), miscompiled=job.miscompiled)
        self._arms, self._measure = replace(arms, others=((job.scenario, endings[1]),)), measure
        self._summary, self._lock = EffectSummary(self._arms), threading.Lock()

    @cached_property
    def _theories(self) -> list[Theory]:
        return [job.theory(exact=False) for job in self._arms.jobs]

    def _add(self, first: int, chunk: Chunk) -> None:
        with self._lock:
            if first == self._summary.runs:
                self._summary.add(chunk)

    def view(self, runs: int, what: str, pause: Pause) -> Message:
        """``what`` begins the sentence. If there is ``more``, ask again."""
        began = time.monotonic()
        for first, chunk in pieces(self._arms, lambda: self._summary.runs, runs, pause):
            self._add(first, chunk)
            if time.monotonic() - began > _SECONDS and self._summary.runs >= FEWEST_RUNS:
                break
        with self._lock:
            summary, (name, title, _) = self._summary, self._measure
            tables = summary.tables(self._arms, False, self._theories)
            [effect] = summary.effects(self._arms, tables)
            sentence = effect_sentence(what, effect.table.at_end(name), title, summary.runs)
            more, worth = summary.runs < runs, ""
        sentence += " More pairs are on their way…" * more
        if effect.worth[0] >= _WORTH_SAYING:
            times = worth_text(float(effect.worth[0]))
            worth = f"A pair shares its luck, and so is worth {times} separate runs of each."
        return {"sentence": sentence, "worth": worth, "more": more, "measure": name}
