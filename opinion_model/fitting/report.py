"""A fit in words."""

import math
from typing import Any

from opinion_model.basics.errors import counted
from opinion_model.display.wording import table
from opinion_model.fitting.fitter import Fit

Rows = list[tuple[str, str]]
_MOST_ROUNDS = 8


def heading(fit: Fit) -> str:
    people = "1 person" if fit.people == 1 else f"{fit.people:,} people"
    return f"{counted(fit.moves, 'move')} by {people} in {counted(fit.groups, 'group')}"


def _number(value: float) -> str:
    return "no limit" if math.isinf(value) else f"{value:.3g}"


def _estimate(estimate: dict[str, Any]) -> str:
    low, high = map(_number, estimate["interval"])
    value = "not settled" if estimate["value"] is None else _number(estimate["value"])
    return f"{value} (95%: {low} to {high})"


def estimate_rows(fit: Fit) -> Rows:
    rows = [(name, _estimate(estimate)) for name, estimate in fit.estimates.items()]
    if fit.pull is None:
        return rows
    return [*rows, ("pull", f"{fit.pull:.3g} of the weight goes to others")]


def check_rows(fit: Fit) -> Rows:
    unmoved, outside, rounds, band = fit.checks.values()
    shown = rounds["rounds"][:_MOST_ROUNDS]
    listening = ", ".join("any" if row["value"] is None else f"{row['value']:.2f}" for row in shown)
    rows = [
        ("Did not move", f"{unmoved['seen']:.1%} seen, {unmoved['predicted']:.1%} predicted"),
        ("Outside what the rule gives", f"{outside['share']:.1%} of the answers"),
        ("Listening, round by round", listening + (", …" if shown != rounds["rounds"] else "")),
        ("The 95% band held", f"{band['held']:,} of {counted(band['of'], 'time')}"),
    ]
    return [
        (label, f"{text}: {'fits' if check['ok'] else 'does not fit'}")
        for (label, text), check in zip(rows, fit.checks.values(), strict=True)
        if check is not rounds or shown
    ]


def model_rows(fit: Fit) -> Rows:
    return [(x["name"], f"{x['score']:<8.4g} {x['rmse']:.4g}") for x in fit.models]


def describe(fit: Fit) -> str:
    units = "people" if fit.panel.by_people else "groups"
    lines = [heading(fit), *table(estimate_rows(fit)), ""]
    if fit.models:
        lines += [
            f"{f'On held-out {units}':<32}score    RMSE (lower is better)",
            *table(model_rows(fit)),
        ]
    return "\n".join([*lines, fit.verdict, "", "Checks", *table(check_rows(fit))])
