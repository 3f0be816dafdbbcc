"""The runs of every arm at every point of a study, what is said of them, and their tables."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.errors import counted, listed, quoted
from opinion_model.batch.arms import Arms, of_arm
from opinion_model.batch.chunks import Job
from opinion_model.batch.effects import EffectSummary, draws_at_random
from opinion_model.batch.remarks import Remarks
from opinion_model.batch.schedule import Goal, Resources, Store, run_points
from opinion_model.building.arms import Study
from opinion_model.core.runs import run_columns
from opinion_model.core.scenario import MADE_UP
from opinion_model.display.effects import Effect, Mark, Point, Row, verdict_on
from opinion_model.display.measure_notes import Circumstances
from opinion_model.engines.agents import Listener
from opinion_model.engines.class_code import names_used

_WORK_FOR_FIGURE, _RECORDS = 5e8, 200  # trials of links; and points of a curve
WORTH = (
    "Runs of one number share their coins in all arms. Worth is how many unpaired runs of each arm "
    "one such pair replaces."
)


class Saved(NamedTuple):
    point: int
    first: int
    name: str


class Studied(NamedTuple):
    points: list[Point]
    notes: list[str]
    verdict: str
    remarks: Remarks
    chunks: list[Saved]


def run_study(
    study: Study,
    job_at: Callable[[int], Arms],
    goal: Goal,
    resources: Resources,
    store: Store,
    exact: bool | None,
) -> Studied:
    summaries, remarks, chunks, size = list[EffectSummary](), Remarks(), [], study.grid.size
    for task, chunk in run_points(job_at, summaries.__getitem__, size, goal, resources, store):
        assert isinstance(task.job, Arms)
        if task.point == len(summaries):
            summaries.append(EffectSummary(task.job))
        summaries[task.point].add(chunk)
        chunks.append(Saved(task.point, task.first, task.name))
        for arm, job in enumerate(task.job.jobs):
            remarks.add(task._replace(job=job), of_arm(chunk, arm))
    points, effects, notes, why_none = [], list[Effect](), [WORTH], None
    doubts: list[tuple[str, dict[str, list[str]]]] = []
    for number, summary in enumerate(summaries):
        job = job_at(number)
        theories = [x.theory(exact, summary.most_steps) for x in job.jobs]
        tables = summary.tables(job, exact, theories)
        ours = summary.effects(job, tables, size)
        effects += [x for x, arm in zip(ours, study.arms, strict=True) if study.is_new(number, arm)]
        worth = [[None if np.isnan(x) else x for x in y.worth.tolist()] for y in ours]
        found = tables, [x.table for x in ours], worth, marks_of(job)
        points.append(Point(study.grid.cells(number), summary.runs, *found))
        notes += _on_jobs(job, study, summary)
        doubts += zip(study.arms, (_doubts(x, summary.runs) for x in ours), strict=True)
        if remarks.has_paused_in_agreement:
            if all(x.predict(False, with_length=False)._stays_agreed for x in theories):
                remarks.trust_agreement(number)
        reasons = (x.why_none for x in theories)
        why_none = why_none or next(filter(None, reasons), None)
    notes += _on_effects(doubts)
    notes += [x for x in remarks.notes if not any(y.endswith(f": {x}") for y in notes)]
    notes += _imprecise(summaries, study.names, goal.precision)
    if not any(x is not None for point in points for arm in point.worth for x in arm):
        notes.remove(WORTH)
    is_known = (np.isfinite(x.table.figures["predicted"]).any() for x in effects)
    notes += [why_none] if why_none and any(is_known) else []  # or else the verdict tells
    verdict = verdict_on(effects, min(x.runs for x in summaries), why_none)
    return Studied(points, list(dict.fromkeys(notes)), verdict, remarks, sorted(chunks))


def marks_of(job: Arms) -> list[list[Mark]]:
    shared = len(job.scenario.events)
    events = [job.scenario.events, *(x.events[shared:] for x, _ in job.others)]
    return [[Mark(x.at, x.until, f"{x.when}: {x.text}") for x in own] for own in events]


def _on_jobs(job: Arms, study: Study, summary: EffectSummary) -> list[str]:
    baseline, ending, notes = job.jobs[0], job.ending, []
    restless: dict[int, list[str]] = {}  # by their last step
    for name, arm, converged in zip(study.names, job.jobs, summary.converged, strict=True):
        own = [x for x in arm.scenario.notes if x not in baseline.scenario.notes]
        notes += [f"Arm {quoted(name)}: {note}" for note in own if note != MADE_UP]
        if converged < summary.runs and not ending.fixed:
            restless.setdefault(arm.ending.max_steps, []).append(name)
        meets = arm.scenario.traits.in_pairs or baseline.scenario.traits.in_pairs
        if "rule" in study.arms.get(name, ()) and not meets and _ignores_rule(arm):
            notes.append(
                f"Warning: {arm.dynamics.name} listens in its own way, so the rule of the arm "
                f'{quoted(name)} does nothing. An arm leaves a published model by model = "none".'
            )
        if not arm.scenario.has_fresh_network and not _has_same_links(arm, baseline):
            notes.append(
                f"The arm {quoted(name)} starts on other links, so it shares few of the baseline's "
                "coins. A tie or a cut keeps them if it is an event."
            )
    for last, arms in restless.items():
        notes.append(
            f"{_in_arms(arms)}, runs that did not come to rest are measured at their last step, "
            f"{last:,}. For one length in all, give --steps N."
        )
    if drawing := next((x for x in job.jobs if draws_at_random(x)), None):
        notes.append(
            f"{drawing.dynamics.name} draws random numbers of its own, in one sequence for the "
            "whole run. Those draws part once two arms differ, so pairing is worth less."
        )
    circumstances = Circumstances.of(job.scenario, ending, job.plan.split)
    if circumstances.may_pause and any(summary.converged):
        notes.append(
            "A rule that waits for several links at once, heard or missed, can be quiet for longer "
            "and then move again. To be sure of the effects, compare with a large --steps N."
        )
    return notes + circumstances.on_groups + [MADE_UP] * job.scenario.made_up


def _ignores_rule(job: Job) -> bool:
    classes: list[Any] = job.dynamics.classes
    is_own = bool(classes) and all(x.listen is not Listener.listen for x in classes)
    return is_own and not names_used(classes) & {"listen", "rule"}


def _in_arms(names: list[str]) -> str:
    return f"In the arm{'s' * (len(names) > 1)} {listed(names)}"


def _has_same_links(one: Job, other: Job) -> bool:
    ends = [[x.scenario.speakers, x.scenario.listeners] for x in (one, other)]
    return all(map(np.array_equal, *ends))


def _doubts(effect: Effect, runs: int) -> dict[str, list[str]]:
    """Sentences, each with the measures that it is true of."""
    pairs = dict(zip(effect.table.names, effect.pairs, strict=True))
    differing = dict(zip(effect.table.names, effect.differing, strict=True))
    return {
        "no pair of runs has a value of {} (it is NaN).": [x for x in pairs if not pairs[x]],
        "some runs end with no value of {} (it is NaN, as when a whole group is removed). The "
        "effect is of the other pairs; the table of measures counts the runs.": [
            x for x in pairs if 0 < pairs[x] < runs
        ],
        "no run ends with another {} than in the baseline. The interval allows for outcomes "
        "not yet seen.": [x for x in effect.widened if not differing[x]],
        "the changes in {} are rare or lopsided. So the interval is widened for outcomes not "
        "yet seen.": [x for x in effect.widened if differing[x]],
    }


def _on_effects(doubts: list[tuple[str, dict[str, list[str]]]]) -> list[str]:
    """From each arm's at each point. Each note is given once, with all that it is true of."""
    measures: dict[tuple[str, str], list[str]] = {}
    for arm, kinds in doubts:
        for text in filter(kinds.__getitem__, kinds):
            measures.setdefault((text, arm), []).extend(kinds[text])
    notes: dict[str, list[str]] = {}
    for (text, arm), names in measures.items():
        notes.setdefault(text.format(listed(list(dict.fromkeys(names)), 3)), []).append(arm)
    return [f"{_in_arms(x)}, {text}" for text, x in notes.items()]


def _imprecise(
    summaries: list[EffectSummary], arms: list[str], precision: float | None
) -> list[str]:
    if precision is None:
        return []
    found = [(worst, k) for k, x in enumerate(summaries) if (worst := x.least_sure())]
    if not found:
        return ["The precision was not reached: these runs give no interval."]
    (margin, _, arm, name), point = max(found)
    if margin <= precision:
        return []
    where = f" at point {point}" if len(summaries) > 1 else ""
    return [
        f"The precision was not reached: {counted(summaries[point].runs, 'run')} give only "
        f"±{margin:.3g} for the effect of {quoted(arms[arm])} on {name}{where}."
    ]


def described(study: Study, first: Point) -> dict[str, list[str]]:
    """What the baseline has, and what each arm does, at the first point."""
    found = {}
    for name, marks, arm in zip(
        study.names, first.marks, [{}, *study.arms_at(0).values()], strict=True
    ):
        settings = {key: x for key, x in arm.items() if key not in ("events", "dials")}
        settings |= arm.get("dials", {})
        parts = [", ".join(f"{key} = {_short(x)}" for key, x in settings.items())] * bool(settings)
        parts += [mark.text for mark in marks]
        if varied := [axis.key for axis in study.axes.values() if axis.arm == name]:
            stays = "at" in varied and any("until" in x for x in arm.get("events", ()))
            stays &= "until" not in varied
            parts.append(f"varied below: {', '.join(varied)}" + " (until stays as it is)" * stays)
        if parts or name != study.names[0]:
            found[name] = parts or ["nothing"]
    return found


def _short(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= 60 else text[:59] + "…"


def beside(study: Study, point: int, arm: int, block: Row) -> Row:
    """The columns that say whose a block of rows is, around it."""
    row = {"arm": study.names[arm], **{f"result_{x}" if x == "arm" else x: block[x] for x in block}}
    return study.grid.beside(point, row | {"point": point}) if study.grid.vary else row


def table_blocks(study: Study, points: list[Point], of_effects: bool) -> Iterator[Row]:
    for number, point in enumerate(points):
        for arm, table in enumerate(point.effects if of_effects else point.measures, of_effects):
            yield from (beside(study, number, arm, block) for block in table.blocks())


def run_blocks(study: Study, chunks: list[Saved], store: Store) -> Iterator[Row]:
    """Arm after arm at each point. Columns that only some have are left to the measures."""
    for point in range(study.grid.size):
        ours = [x for x in chunks if x.point == point]
        for arm in range(len(study.names)):
            for _, first, name in ours:
                part = of_arm(store[name], arm)
                plain = {x: part[x] for x in ("values", "steps", "converged", "measured")}
                columns = run_columns(plain | {"measure_names": part["measure_names"]}, first)
                yield beside(study, point, arm, columns)


def first_runs(job: Arms, most: int) -> Point:
    """A few runs of each arm over time, for a figure where no course was recorded."""
    longest = max(int(x.chunk(0, 1)["steps"][0]) for x in job.jobs)
    work = len(job.jobs) * max(longest, 1) * (job.scenario.agents + job.scenario.links)
    runs = int(_WORK_FOR_FIGURE * min(x.engine.pace for x in job.jobs) / work)
    goes_through_python = job.meter.needs_runs or job.meter.others
    runs = max(min(runs, most, 5 if goes_through_python else 200), 1)
    watched = replace(job, plan=replace(job.plan, every=max(longest // _RECORDS, 1)))
    summary = EffectSummary(watched)
    summary.add(watched.chunk(0, runs))
    return Point({}, runs, summary.tables(watched, None), [], [], marks_of(job))
