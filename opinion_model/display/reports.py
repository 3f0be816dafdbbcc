"""Runs in plain sentences."""

import numpy as np

from opinion_model.basics.errors import counted
from opinion_model.basics.library import MODELS
from opinion_model.core.columns import groups_of
from opinion_model.core.ending import Ending
from opinion_model.core.runs import measured
from opinion_model.core.scenario import MADE_UP, Scenario
from opinion_model.core.tally import share_interval
from opinion_model.display import wording
from opinion_model.display.findings import LEFT_RANGE, ONLY_BY_CHANCE, Findings
from opinion_model.display.measure_reports import (
    course_lines,
    course_notes,
    measure_notes,
    measure_rows,
    theory_notes,
)
from opinion_model.display.verdicts import verdict

_VALUE_IS_MEAN = "Agents need not agree here, so a run's value is its mean opinion at the end."
_OF_ANY_RUN = ("Converged", "Mean steps", "Still moving")


def _on_ending(results: Findings) -> list[str]:
    ending, notes = results.ending, []
    if unfinished := results.runs - results._summary.usable.count:
        notes.append(
            f"{counted(unfinished, 'run')} did not converge within {ending.max_steps:,} steps; the "
            "statistics leave them out. Allow more with --max-steps."
        )
    if ending.fixed:
        notes.append(
            f"Every run took exactly {counted(ending.max_steps, 'step')}, and its value is the "
            "mean opinion then."
        )
    said = [] if results.scenario.model else results._who_follows  # the heading names a model
    if ending.quiet_steps and not ending.fixed:
        quiet = f"no opinion, state or tie has moved for {ending.quiet_steps:,} steps"
        said = [*said, f"A run is taken to have converged once {quiet}."]
    elif not (ending.fixed or ending.restless or ending.habits.foreseeable):
        said = [*said, "Runs this short cannot show that nothing moves. Give more --max-steps."]
    return [*notes, " ".join(said)] if said else notes


def may_pause_unseen(scenario: Scenario, ending: Ending) -> bool:
    """The quiet steps that end a run allow for one rare link, and not for a coincidence."""
    is_by_chance = ((scenario.probability > 0) & (scenario.probability < 1)).any()
    return bool(ending.quiet_steps and not ending.fixed and not scenario.model and is_by_chance)


def notes_on_measures(results: Findings) -> list[str]:
    if not results._titles:
        return []
    summary, table = results._summary, results._plain_table
    notes = measure_notes(summary.measures) + course_notes(table, results.runs)
    if len(table.steps):
        notes += theory_notes(results._table)
    if not (results.ending.fixed or results.converged.all()):
        notes.append("Measures count every run, as it was at its last step.")
    if may_pause_unseen(results.scenario, results.ending) and results.converged.any():
        notes.append(
            "A rule that needs several links at once can be quiet for longer, and then move again. "
            "To be sure of the measures, compare with a large --steps N."
        )
    if results._split:
        groups = groups_of(results.scenario, results._split).values()
        if blank := results.scenario.agents - sum(map(len, groups)):
            verb = "is" if blank == 1 else "are"
            notes.append(
                f"{counted(blank, 'agent')} with a blank {results._split} {verb} in no group."
            )
    if results.precision is not None and not results._asked:
        name = next(iter(results._titles))
        notes.append(f"The precision is of the mean value. For {name}, add --measure {name}.")
    elif results.precision is not None and any(x.sd == 0 for x in summary.measures.ends.values()):
        notes.append(
            "Where all runs gave the same, the precision counts as reached. An outcome rarer "
            f"than 1 in {max(results.runs // 3, 1):,} may still have been missed."
        )
    return notes


def run_notes(results: Findings) -> list[str]:
    ending, summary, notes = results.ending, results._summary, _on_ending(results)
    fluctuating = int(results.fluctuating.sum())
    notes += results.remarks
    if summary.is_identical and not summary.measures.have_differed:
        same = f"All {results.runs:,} runs had the same value and length. {ONLY_BY_CHANCE}"
        if summary.can_differ is False:
            same = "Runs cannot differ in value here, so no interval is given."
        notes.append(same + results._fresh_hint)
    if summary.left_range:
        notes.append(LEFT_RANGE)
    if fluctuating:
        how = "moving, in opinions, state or ties,"
        if ending.habits.foreseeable:
            how = f"cycling every {results.period:,} steps" if results.period else "fluctuating"
        notes.append(
            f"{counted(fluctuating, 'run')} kept {how} and did not converge. Their figures "
            f"are time averages over {ending.averaged_steps:,} steps, after a burn-in of "
            f"{ending.burn_in:,}."
        )
        if results.polarisation is not None:
            notes[-1] += " Clusters and polarisation are those of the last step."
        if ending.restless or not ending.habits.foreseeable:
            notes[-1] += " For the opinions after a set number of steps, give --steps N."
        elif results.prediction.consensus is None and not results.period:
            notes[-1] += " They might yet come to rest with a larger --max-steps."
        needed = results.prediction.steps_to_settle
        if needed is not None and needed > 2 * ending.burn_in:
            notes.append(
                f"This network takes about {needed:,} steps to forget its start, so the averages "
                f"still depend on it. Use --burn-in {needed}."
            )
    may_differ = not (ending.consensus or results.prediction.consensus)
    if may_differ and not ending.fixed and results.converged.any():
        notes.append(_VALUE_IS_MEAN)
    notes += notes_on_measures(results)
    if shortfall := summary.shortfall(results.precision):
        notes.append(f"The precision was not reached: {shortfall}.")
    if results.scenario.made_up:
        notes.append(MADE_UP)
    return notes


def shown_notes(results: Findings) -> list[str]:
    """Less those on figures that are not shown."""
    notes = run_notes(results)
    if not _leaves_value_out(results):
        return notes
    return [
        x for x in notes if x not in (LEFT_RANGE, _VALUE_IS_MEAN) and "are time averages" not in x
    ]


def _leaves_value_out(results: Findings) -> bool:
    """With two sides it is a share, which the headline tells better."""
    model = results.scenario.model
    return results._value_says_nothing or bool(results._titles and model and MODELS[model].sides)


def _place(position: float, results: Findings) -> str:
    scenario = results.scenario
    is_discrete = results._few_opinions is not None or (
        scenario.model and MODELS[scenario.model].sides
    )
    if is_discrete and (name := wording.given_name(position, scenario)):
        return name
    return f"at {wording.opinion_text(position, scenario)}"


def _value_rows(results: Findings) -> list[tuple[str, str]]:
    scenario, ending, summary = results.scenario, results.ending, results._summary
    rows = [] if ending.fixed else [("Converged", f"{summary.converged:,}")]
    if results.mean is not None:
        interval = None if summary.is_identical else results.interval
        margin = (interval[1] - interval[0]) / 2 if interval else None
        rows.append(("Mean value", wording.opinion_text(results.mean, scenario, margin)))
        if interval:
            ends = (wording.opinion_text(end, scenario, margin) for end in interval)
            is_widened = summary.limits.is_widened(summary.values)
            why = " (widened for outcomes not yet seen)" if is_widened else ""
            rows.append(("  95% interval", " to ".join(ends) + why))
            rows.append(("Standard deviation", wording.small_text(results.sd)))
        elif summary.is_identical:
            rows.append(("", "the same in every run"))
        if not ending.fixed:
            rows.append(("Mean steps", f"{summary.mean_of('mean_steps'):,.0f}"))
    exact = results.prediction.average_opinion if ending.fixed else None
    if exact is not None:
        label = f"Exact mean at step {ending.max_steps:,}"
        rows.append((label, wording.opinion_text(exact, scenario)))
        if (variance := results.prediction.average_opinion_variance) is not None:
            rows.append(("  and exact sd", wording.small_text(variance**0.5)))
    outcomes = None if results._few_opinions is None else results.prediction.outcomes
    for value, _ in outcomes or ():
        wins = int((results.values[results.converged] == value).sum())
        share = wins / results.runs
        percent = f"{100 * share:.2g}%" if 0 < share < 0.001 else f"{share:.1%}"
        rows.append((f"{wording.opinion_name(value, scenario)} won", f"{wins:,} ({percent})"))
    if average := results.time_average:
        still = "Still fluctuating" if ending.habits.foreseeable else "Still moving"
        rows.append(("Cycling" if results.period else still, f"{int(results.fluctuating.sum()):,}"))
        rows.append(("Time-averaged opinion", wording.opinion_text(average["mean"], scenario)))
        if average["sd"] is not None:
            rows.append(("  sd between runs", wording.small_text(average["sd"])))
    if (clusters := results.cluster_summary()) and results.polarisation is not None:
        first = clusters["first_run"]
        places = [f"{x['size']} {_place(x['position'], results)}" for x in first[:10]]
        rows.append(("Clusters, on average", f"{clusters['mean_count']:.4g}"))
        rows.append(("  with 5% of agents or more", f"{clusters['mean_large_count']:.4g}"))
        rows.append(("  in run 0", ", ".join(places) + (" …" if len(first) > 10 else "")))
        united = summary.united
        as_one = f"{united:,} ({united / results.runs:.1%})"
        if results.runs > 1 and not summary.is_identical:
            low, high = share_interval(united / results.runs, results.runs)
            as_one += f", 95%: {low:.1%} to {high:.1%}"
        rows.append(("Runs that end in one cluster", as_one))
        rows.append(("Polarisation", f"{results.polarisation.mean():.4f}"))
    return rows


def describe_results(results: Findings) -> str:
    scenario, rows, course = results.scenario, _value_rows(results), []
    if results._titles:
        if _leaves_value_out(results):
            rows = [row for row in rows if row[0] in _OF_ANY_RUN]
        groups = groups_of(scenario, results._split) if results._split else {}
        sizes = {name: len(members) for name, members in groups.items()}
        theirs = measure_rows(results._table, results._titles, measured(results.arrays), sizes)
        ours = [row for row in rows if row[0] not in results._titles.values()]
        rows = theirs + ours if results._is_led_by_measures else ours + theirs
        course = course_lines(results._table, results._titles)
    title = f"{counted(results.runs, 'run')}, seed {results.seed}"
    notes = [note for note in shown_notes(results) if note not in scenario.notes]
    theory = wording.describe_prediction(results.prediction)
    if results.ending.fixed and np.isfinite(results._table.figures["predicted_sd"]).any():
        theory = wording.heading(scenario)  # which would else say that only means are known
    lines = [theory, "", title, *wording.table(rows), *course, *notes]
    has_exact_mean = results.ending.fixed and results.prediction.average_opinion is not None
    if results.prediction.consensus is not None or has_exact_mean:
        lines.append(verdict(results))
    return "\n".join(lines)
