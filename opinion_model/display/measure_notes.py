"""What a reader should know about the measures of a batch, or of a sweep's points."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from opinion_model.basics.errors import counted, listed
from opinion_model.basics.library import MODELS
from opinion_model.core.columns import groups_of
from opinion_model.core.ending import Ending
from opinion_model.core.measures import MeasureTable, measure_and_group
from opinion_model.core.scenario import Scenario
from opinion_model.display.summary import Summary
from opinion_model.files.tables.columns import MISSING

_MOST_NOTES = 6


def may_pause_unseen(scenario: Scenario, ending: Ending) -> bool:
    """The quiet steps that end a run allow for one rare link, and not for a coincidence.

    Of the published models, only those in which people take sides wait for one.
    """
    is_gradual = scenario.model and not MODELS[scenario.model].sides
    if not ending.quiet_steps or ending.fixed or is_gradual:
        return False
    return bool(((scenario.probability > 0) & (scenario.probability < 1)).any())


class Circumstances(NamedTuple):
    """What the notes need of a scenario, which a sweep cannot keep for each point."""

    steps: int | None  # if all runs take so many
    may_pause: bool
    on_groups: list[str]

    @staticmethod
    def of(scenario: Scenario, ending: Ending, split: str | None) -> "Circumstances":
        steps = ending.max_steps if ending.fixed else None
        may_pause = may_pause_unseen(scenario, ending)
        return Circumstances(steps, may_pause, list(_on_groups(scenario, split)) if split else [])


def _on_groups(scenario: Scenario, split: str) -> Iterator[str]:
    groups = groups_of(scenario, split)
    if blank := scenario.agents - sum(map(len, groups.values())):
        verb = "is" if blank == 1 else "are"
        yield f"{counted(blank, 'agent')} with a blank {split} {verb} in no group."
    times = Counter(map(str.casefold, groups))
    if alike := sorted((x for x in groups if times[x.casefold()] > 1), key=str.casefold):
        yield f"{listed(alike)} are different groups, since their case differs."
    if unanswered := [x for x in groups if x.casefold() in MISSING - {"none"}]:
        yield (
            f"There is a group for {listed(unanswered)}. If that means no answer, give --missing "
            f"{','.join(unanswered)}."
        )


class Measured(NamedTuple):
    """A batch, or one point."""

    summary: Summary
    table: MeasureTable
    circumstances: Circumstances


def measure_notes(
    points: Sequence[Measured], asked: Collection[str], precision: float | None
) -> list[str]:
    notes = list(_on_undefined_ends(points))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"So too for {len(notes) - _MOST_NOTES} more: see runs.csv."]
    notes += [*_on_scatter(points), *_on_undefined_steps(points)]
    notes += next(filter(None, (_on_theory(x.table) for x in points)), [])
    notes += _on_endings(points)
    notes += max(points, key=lambda x: len(x.circumstances.on_groups)).circumstances.on_groups
    return notes if precision is None else [*notes, *_on_precision(points, asked)]


def _at(some: int, points: Sequence[Measured]) -> str:
    return f" at {counted(some, 'point')}" if len(points) > 1 else ""


def _on_undefined_ends(points: Sequence[Measured]) -> Iterator[str]:
    summaries = [x.summary.measures for x in points]
    for name in dict.fromkeys(name for x in summaries for name in x.undefined):
        numbers = [k for k, x in enumerate(summaries) if name in x.undefined]
        missing = sum(summaries[k].runs - summaries[k].ends[name].count for k in numbers)
        defined = sum(x.ends[name].count for x in summaries if name in x.ends)
        undefined = f"{name} is not defined (NaN) at the end of"
        if not defined:
            yield f"{undefined} any run."
            continue
        first = summaries[numbers[0]].undefined[name]
        which = ": " + ", ".join(map(str, first)) + (" …" if missing > len(first) else "")
        if len(points) > 1:
            which = f"{_at(len(numbers), points)}, first in run {first[0]} of point {numbers[0]}"
        others = f"Its figures are of the other {defined:,}."
        yield f"{undefined} {counted(missing, 'run')}{which}. {others}"


def _on_scatter(points: Sequence[Measured]) -> Iterator[str]:
    summaries = (x.summary.measures for x in points)
    rough = [names for x in summaries if (names := list(filter(x.is_lopsided, x.ends)))]
    if rough:
        which = listed(list(dict.fromkeys(name for names in rough for name in names)))
        yield (
            f"A few runs make most of the scatter of {which}{_at(len(rough), points)}. Such an "
            "interval may be too narrow: make more runs."
        )


def _on_undefined_steps(points: Sequence[Measured]) -> Iterator[str]:
    gappy, most = dict[str, None](), 0
    for summary, table, _ in points:
        for name in table.names if len(table.steps) else ():
            fewest = int(table.course(name, "runs").min())
            if fewest < summary.measures.ends[name].count:
                gappy[name], most = None, max(most, summary.runs - fewest)
    if gappy:
        verb = "is" if len(gappy) == 1 else "are"
        yield (
            f"At some steps, {listed(list(gappy))} {verb} not defined (NaN) in up to "
            f"{counted(most, 'run')}. The column runs of measures.csv counts the others."
        )


def _on_theory(table: MeasureTable) -> list[str]:
    """Where the exact sd stops short."""
    known = {
        name: [np.isfinite(table.course(name, f"predicted_{x}")) for x in ("mean", "sd")]
        for name in (table.names if len(table.steps) else ())
    }
    notes, bare = [], [x for x, (mean, sd) in known.items() if mean.any() and not sd.any()]
    if bare:
        which = listed(list(dict.fromkeys(measure_and_group(x)[0] for x in bare)))
        notes.append(f"Of {which}, the exact mean is known at each step here, but no exact sd.")
    for has_mean, has_sd in known.values():
        if has_sd.any() and (has_mean & ~has_sd).any():
            last = table.steps[has_sd][-1]
            notes.append(
                f"The exact sd is worked out up to step {last:,}. For all steps, give --exact."
            )
            break
    return notes


def _on_endings(points: Sequence[Measured]) -> Iterator[str]:
    free = [x.summary for x in points if x.circumstances.steps is None]
    if len(points) > 1 and not free:
        yield f"Measures are those of step {points[0].circumstances.steps:,}."
    if moving := sum(x.converged < x.runs for x in free):
        where = f" Some were still moving then,{_at(moving, points)}." if len(points) > 1 else ""
        yield f"Measures count every run, as it was at its last step.{where}"
    if any(x.circumstances.may_pause and x.summary.converged for x in points):
        yield (
            "A rule that waits for several links at once, heard or missed, can be quiet for longer "
            "and then move again. To be sure of the measures, compare with a large --steps N."
        )


def _on_precision(points: Sequence[Measured], asked: Collection[str]) -> Iterator[str]:
    summaries = [x.summary.measures for x in points]
    if not asked:
        name = points[0].table.names[0]
        yield f"The precision is of the mean value. For {name}, add --measure {name}."
    elif alike := [x.runs for x in summaries if any(end.sd == 0 for end in x.ends.values())]:
        yield (
            "Where all runs gave the same, the precision counts as reached. An outcome rarer "
            f"than 1 in {max(min(alike) // 3, 1):,} may still have been missed."
        )
