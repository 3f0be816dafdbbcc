"""Each group's observed path over its predicted band, above the comparison and the rounds."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from opinion_model.display.plots import style
from opinion_model.fitting.checks import Path
from opinion_model.fitting.fitter import Fit
from opinion_model.fitting.report import heading

_MOST_GROUPS, _ACROSS = 60, 10


def _draw_path(ax: Any, path: Path, small: bool) -> None:
    rounds = path.rounds + 1
    ax.fill_between(rounds, path.low, path.high, color=style.THEORY, alpha=0.22, lw=0)
    ax.plot(rounds, path.expected, color=style.THEORY, lw=1)
    ax.plot(rounds, path.observed, "o-", color=style.INK, lw=1.2, ms=2.5)
    missed = np.append(False, np.logical_not(path.held))
    ax.plot(rounds[missed], path.observed[missed], "X", color=style.OPINION_COLOURS[-1], ms=6)
    style.dress(ax).set_title(style.literal(path.group, 14 if small else 30), fontsize=8.5, pad=2)
    ax.locator_params(nbins=3)
    ax.set_xticks([] if small else rounds[:: math.ceil(len(rounds) / 8)])
    ax.tick_params(labelsize=7.5)


def fit_figure(fit: Fit, shown: bool = False) -> Figure:
    paths = fit.paths[:_MOST_GROUPS]
    across = min(len(paths), _ACROSS, max(4, math.ceil(1.4 * len(paths) ** 0.5)))
    down = math.ceil(len(paths) / across)
    height = max(3.0, down * 8.5 / max(across, 4)) + 0.4
    figure = style.new_figure(11, height + 3.4, shown)
    top, bottom = map(figure.add_subfigure, figure.add_gridspec(2, height_ratios=[height, 3.4]))  # type: ignore[call-overload]
    for k, path in enumerate(paths):
        _draw_path(top.add_subplot(down, across, k + 1), path, across > 5)
    band, what = fit.checks["band"], "log opinion" if fit.panel.logged else "opinion"
    some = f" The first {len(paths)} groups are drawn." if len(paths) < fit.groups else ""
    title = (
        f"{heading(fit)}: mean {what} by round (black), and the 95% band predicted from round 1.\n"
        f"It held {band['held']:,} of {band['of']:,} times; a cross marks a miss.{some}"
    )
    top.suptitle(title, x=0.01, ha="left", fontsize=11, color=style.INK)

    rows = fit.checks["listen_by_round"]["rounds"]
    models = bottom.add_subplot(1, 2 if rows else 1, 1)
    places = -np.arange(len(fit.models))
    for key, shift, colour in (("score", 0.2, style.THEORY), ("rmse", -0.2, style.RUNS)):
        label = key if key == "score" else "RMSE"
        models.barh(places + shift, [x[key] for x in fit.models], 0.38, color=colour, label=label)
    models.set_yticks(places, [x["name"] for x in fit.models])
    style.legend(style.dress(models, "Held out: lower is better"), loc="upper right")
    models.set_xmargin(0.2)
    if rows:
        _draw_listening(bottom.add_subplot(1, 2, 2), rows)
    style.footnote(figure, fit.verdict)
    return figure


def _draw_listening(rounds: Any, rows: list[dict[str, Any]]) -> None:
    numbers = np.arange(1, len(rows) + 1)
    rounds.vlines(numbers, *np.array([row["interval"] for row in rows]).T, color=style.RUNS, lw=2)
    rounds.plot(numbers, np.array([row["value"] for row in rows], float), "o", color=style.INK)
    rounds.set(ylim=(0, 1.02), xlim=(0.5, len(rows) + 0.5))
    rounds.set_xticks(numbers[:: math.ceil(len(rows) / 12)])
    style.dress(rounds, "Listening, with 95% intervals", "revision", "listen")
