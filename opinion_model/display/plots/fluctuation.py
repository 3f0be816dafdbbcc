"""Two opinions under noise: the share of one, under its exact spread."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from opinion_model.basics.arrays import Floats
from opinion_model.basics.errors import counted
from opinion_model.display.findings import Findings
from opinion_model.display.plots import style
from opinion_model.display.wording import opinion_name
from opinion_model.theory.averages import averages_at

_STEPS, _BARS = 400, 50
_MOST_RUNS, _WORK = 10, 100_000_000  # that are made again for the histogram, and their link trials


def two_noisy_opinions(results: Findings) -> Floats | None:
    few = results._few_opinions
    return few if few is not None and len(few) == 2 and results.ending.restless else None


def _share(opinions: Any, values: Floats) -> Any:
    """Of the higher opinion, given the average one."""
    return (opinions - values[0]) / (values[1] - values[0])


def _label(results: Findings, values: Floats) -> str:
    return f"share who hold {style.literal(opinion_name(values[1], results.scenario), 20)}"


def plot_share_by_step(results: Findings, values: Floats, ax: Axes, run: int = 0) -> Axes:
    last = int(results.steps[run]) if results.ending.fixed else min(int(results.steps[run]), _STEPS)
    frames = results.frames(run, max(1, last // (4 * _STEPS)))
    trace = []
    for frame in frames:
        trace.append((frame.step, results.ending.origin + np.nanmean(frame.offsets)))
        if frame.step >= last:
            break
    steps, averages = (np.array(column) for column in zip(*trace, strict=True))
    ax.plot(steps, _share(averages, values), color=style.INK, lw=0.9, label=f"run {run}", zorder=3)
    if results._theory:
        everybody = [np.arange(results.scenario.agents)]
        exact = averages_at(results._theory.course, everybody, steps, 2e9)
        mean, sd = _share(exact.means[:, 0], values), exact.sds[:, 0] / np.ptp(values)
        ax.plot(steps, mean, color=style.THEORY, lw=1.6, label="exact mean")
        for times, alpha in style.BANDS if np.isfinite(sd).all() else ():
            low, high = np.clip([mean - times * sd, mean + times * sd], 0, 1)
            label = f"± {times} sd (exact)"
            ax.fill_between(steps, low, high, color=style.THEORY, alpha=alpha, lw=0, label=label)
    style.mark_events(ax, results.scenario.events)
    ax.set(xlim=(0, max(steps[-1], 1)), ylim=(-0.02, 1.14))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, loc="upper right", ncols=4, fontsize=8)
    return style.dress(ax, f"Run {run}", "step", _label(results, values))


def _after_burn_in(results: Findings) -> tuple[Floats, int]:
    """The average opinion at each such step of the first few runs, and how many runs those are."""
    scenario, ending = results.scenario, results.ending
    affordable = _WORK // (ending.max_steps * (scenario.agents + scenario.links))
    runs, every = max(min(results.runs, _MOST_RUNS, affordable), 1), 1 + ending.max_steps // 5_000
    frames = (frame for run in range(runs) for frame in results.frames(run, every))
    means = [np.nanmean(frame.offsets) for frame in frames if frame.step > ending.burn_in]
    return ending.origin + np.array(means), runs


def plot_share_spread(results: Findings, values: Floats, ax: Axes, sideways: bool) -> Axes:
    """Single steps are counted, since that is what the theory's sd is for."""
    if results.ending.fixed:
        averages, unit = results.values, "runs"
        title = f"At step {results.ending.max_steps:,}, in {counted(results.runs, 'run')}"
    else:
        (averages, runs), unit = _after_burn_in(results), "steps"
        title = f"The long run: steps after the burn-in, in {counted(runs, 'run')}"
    size, shares = results.scenario.agents, _share(averages, values)
    width = -(-size // _BARS)  # in agents, so that every bar covers equally many shares
    edges = (np.arange(0, size + width + 1, width) - 0.5) / size
    way: Any = "horizontal" if sideways else "vertical"
    look: dict[str, Any] = {"fill": True, "color": style.RUNS, "alpha": 0.75, "zorder": 2}
    label = f"simulated: mean {shares.mean():.1%}, sd {shares.std():.1%}"
    ax.stairs(np.histogram(shares, edges)[0], edges, orientation=way, label=label, **look)
    mean, variance = results.prediction.average_opinion, results.prediction.average_opinion_variance
    if mean is not None:
        line, band = (ax.axhline, ax.axhspan) if sideways else (ax.axvline, ax.axvspan)
        centre, sd = _share(mean, values), np.sqrt(variance or 0) / np.ptp(values)
        label = f"exact: mean {centre:.1%}" + (f", sd {sd:.1%}" if variance is not None else "")
        line(centre, color=style.THEORY, lw=1.6, zorder=4, label=label)
        for times, alpha in style.BANDS:
            low, high = np.clip([centre - times * sd, centre + times * sd], 0, 1)
            band(low, high, color=style.THEORY, alpha=alpha, lw=0)
    (ax.yaxis if sideways else ax.xaxis).set_major_formatter(PercentFormatter(1))
    style.legend(ax, loc="upper right")
    labels = (_label(results, values), unit)
    return style.dress(ax, title, *(labels[::-1] if sideways else labels))
