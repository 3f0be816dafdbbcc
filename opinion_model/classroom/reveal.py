"""What became of one question: the paths, the prediction, the truth and the fit."""

from pathlib import Path
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import InputError
from opinion_model.classroom.answers import number_text
from opinion_model.classroom.experiment import Experiment
from opinion_model.core.scenario import Scenario, replaced, restricted
from opinion_model.display.layout import layout
from opinion_model.theory.longrun import LongRun
from opinion_model.theory.trials import Trials

View = dict[str, Any]


def _rough(value: float, width: float) -> str:
    return number_text(round(value, 3 - int(np.log10(width))))


def _listed(values: Floats) -> list[Any]:
    return [None if np.isnan(x) else x for x in values.tolist()]


def networks_of(experiment: Experiment) -> list[View]:
    """One entry for each network in which somebody answered the first round."""
    plan, number, names = experiment.plan, experiment.turn.question, experiment.names()
    rounds = [experiment.counted(number, round + 1) for round in range(plan.rounds)]
    ties, views = experiment.ledger.rows("SELECT * FROM ties"), []
    for k, network in enumerate(plan.networks):
        seat = {student: place for place, student in enumerate(experiment.members(k))}
        if not seat.keys() & rounds[0].keys():
            continue
        paths = np.array([[answers.get(x, np.nan) for answers in rounds] for x in seat])
        own = [(seat[one], seat[other]) for one, other in ties if one in seat]
        links = own + [tie[::-1] for tie in own]
        everybody = Scenario(np.zeros(len(seat)), links, listen=network.listen)
        began = ~np.isnan(paths[:, 0])
        start = replaced(restricted(everybody, began), opinions=paths[began, 0])
        longrun, influence = LongRun(start), np.full(len(seat), np.nan)
        influence[began] = longrun.shares
        view = {
            "label": network.label,
            "students": list(seat),
            "simulated": [names[student].startswith("simulated") for student in seat],
            "places": layout(everybody).tolist(),
            "ties": own[:3000],
            "paths": list(map(_listed, paths)),
            "influence": _listed(influence),
            **_means(start, paths[began]),
        }
        views.append(view | {"sentences": _sentences(experiment, view, longrun, paths)})
    return views


def _means(start: Scenario, paths: Floats) -> View:
    """Round by round, of those who answered then and at first: as seen, and the 95% band."""
    runs = int(np.clip(4_000_000 // (start.links + 1), 40, 1000))
    trials, lines = Trials(start, start.opinions, runs), []
    for answers in paths.T:
        if (present := ~np.isnan(answers)).any():
            means = trials.offsets[:, present].mean(axis=1)
            lines.append([answers[present].mean(), *np.quantile(means, [0.025, 0.975])])
        else:
            lines.append([np.nan] * 3)
        trials.step()
    return dict(zip(("mean", "low", "high"), map(_listed, np.array(lines).T), strict=True))


def _sentences(experiment: Experiment, view: View, longrun: LongRun, paths: Floats) -> list[str]:
    """One for each of the first three steps of the reveal."""
    question, both = experiment.question, ~np.isnan(paths[:, [0, -1]]).any(axis=1)
    if not both.any():
        return ["Nobody here answered both the first round and the last."] * 3
    first, last = paths[both, 0], paths[both, -1]

    def text(value: float) -> str:
        return _rough(value, question.high - question.low)

    moved = (
        f"The mean went from {text(first.mean())} to {text(last.mean())}, and the spread (sd) "
        f"from {text(first.std())} to {text(last.std())}."
    )
    low, high, slack = view["low"][-1], view["high"][-1], 1e-9 * (question.high - question.low)
    held = "inside" if low - slack <= last.mean() <= high + slack else "outside"
    predicted = (
        f"From the first answers, the model expected a last mean of {text(low)} to {text(high)}. "
        f"Yours, {text(last.mean())}, is {held} that. Talking on, you would end near "
        f"{text(longrun.origin + longrun.means.mean())}."
    )
    if question.truth is None:
        return [moved, predicted, "This question has no known truth."]
    crowd = [abs(x.mean() - question.truth) for x in (first, last)]
    person = [abs(x - question.truth).mean() for x in (first, last)]
    wiser = "got wiser" if crowd[1] < crowd[0] - slack else "did not get wiser"
    judged = (
        f"The crowd {wiser}: its mean was off by {text(crowd[0])}, then by {text(crowd[1])}. "
        f"A typical person was off by {text(person[0])}, then by {text(person[1])}."
    )
    return [moved, predicted, judged]


def fit_sentences(folder: Path) -> list[str]:
    """From the files, as the lecturer would get it afterwards."""
    from opinion_model.api.fits import fit

    try:
        result = fit(folder / "answers.csv", network=folder / "ties.csv", progress=False)
    except InputError as error:
        return [f"There is too little to fit: {str(error).partition('.csv: ')[2] or error}"]
    estimate, unmoved = result.estimates["listen"], result.checks["unmoved"]
    low, high = estimate["interval"]
    listened = f"Your {result.moves:,} revisions are too few to tell how much you listened."
    if estimate["value"] is not None:
        listened = (
            f"In {result.moves:,} revisions, you moved as if you had listened to each neighbour "
            f"with a chance of {estimate['value']:.2f} (95%: {low:.2f} to {high:.2f})."
        )
    stayed = (
        f"{unmoved['seen']:.0%} of the revisions changed nothing, against "
        f"{unmoved['predicted']:.0%} predicted; {result.checks['outside']['share']:.0%} went "
        "where averaging cannot."
    )
    return [listened, stayed, result.verdict]
