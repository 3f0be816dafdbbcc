"""The statistics behind the slides, as a text for the class's folder."""

from opinion_model.basics.errors import counted
from opinion_model.classroom import verdict
from opinion_model.classroom.answers import number_text
from opinion_model.classroom.experiment import Experiment
from opinion_model.classroom.fits import Fits
from opinion_model.classroom.plan import Question
from opinion_model.classroom.reveal import View, networks_of, rough

_METHOD = """\
A group's miss is the distance from its mean to the truth (or its sd, if no truth is known), among
those who answered the first round and the last. Its gain is the first miss less the last.
A group is not compared if those are under three, or under half of all who began, unless all are so.
Intervals are Student's and Welch's, over groups; they speak of this question only.
Forecasts start from each group's first answers, with dials fitted to this same class."""


def report_of(experiment: Experiment, fits: Fits) -> str:
    """Of every question that has been revealed."""
    plan, names, now = experiment.plan, experiment.names().values(), experiment.turn
    simulated = sum(name.startswith("simulated") for name in names)
    lines = [f"Students: {len(names)}, of whom simulated: {simulated}.", "", _METHOD]
    for number, question in enumerate(plan.questions[: now.question + bool(now.reveal)]):
        groups = networks_of(experiment, number)
        kept = verdict.compared(groups)
        truth = "unknown"
        if question.truth is not None:
            truth = f"{number_text(question.truth)} {question.unit}".strip()
        lines += ["", f"QUESTION {number + 1}: {question.text}"]
        lines.append(f"Truth: {truth}. Answers left out: {experiment.left_out(number)}.")
        lines += _gains(kept, question)
        for group in groups:
            seated = counted(len(group["students"]), "student")
            lines += ["", f"{group['label']} ({len(verdict.ends_of(group))} of {seated} counted)"]
            if group not in kept:
                lines.append("  Too few answers are left, so it is not compared.")
                continue
            lines += [f"  {sentence}" for sentence in dict.fromkeys(group["sentences"])]
            if row := fits.forecasts.get((group["name"], plan.rounds)):
                low, high = (rough(question.clipped(row[end]), question) for end in ("low", "high"))
                lines.append(f"  The forecast of its last mean (95%) was {low} to {high}.")
    for shape, text in fits.reports.items():
        lines += ["", f"THE FIT: {shape}", text]
    return "\n".join(lines) + "\n"


def _gains(groups: list[View], question: Question) -> list[str]:
    misses = verdict.misses_of(groups, question.truth)
    if not misses:
        return ["Nobody answered both the first round and the last."]

    def text(found: verdict.Estimate) -> str:
        if found.margin is None:
            return f"{rough(found.value, question)} (too few groups for an interval)"
        low, high = (rough(found.value + way * found.margin, question) for way in (-1, 1))
        return f"{rough(found.value, question)} (95%: {low} to {high})"

    overall, lead = verdict.gains_of(misses)
    lines = [*verdict.verdict(misses, question), f"Mean gain: {text(overall)}."]
    if lead:
        lines.append(f"Gain of the {' less that of the '.join(misses)}: {text(lead)}.")
    return lines
