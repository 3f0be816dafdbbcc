"""The look that all figures share."""

import re
import textwrap
import threading
import warnings
from collections.abc import Sequence
from typing import IO, Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from opinion_model.core.events import Event
from opinion_model.display.plots.fonts import find_fonts

INK, MUTED, RULE, THEORY, RUNS = "#1d2733", "#56616e", "#d5d9de", "#0b7a6b", "#6b7a90"
# Blue against orange stays distinct under every common colour blindness.
OPINION_COLOURS = ("#14509b", "#5a9bd4", "#b4b0ab", "#ee9b44", "#b3400a")
OPINION_SCALE = LinearSegmentedColormap.from_list("opinion", OPINION_COLOURS)
HOSTILE, EVENT = "#c62828", "#8a3f9e"
BANDS = ((1, 0.17), (2, 0.08))  # so many sds, and the band's opacity
_SAVING = threading.Lock()  # Matplotlib's settings and font caches are shared between threads


def new_figure(width: float, height: float, shown: bool = False) -> Figure:
    """A ``shown`` figure belongs to pyplot, so that notebooks and ``plt.show()`` display it."""
    if shown:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(width, height), layout="constrained")
        if "inline" in matplotlib.get_backend():
            _display_once(figure)
        return figure
    return Figure(figsize=(width, height), layout="constrained")


def _display_once(figure: Any) -> None:
    """A notebook would show it as the cell's value, and again as one of pyplot's open figures."""
    from IPython.display import display
    from matplotlib import pyplot

    def show() -> None:
        del figure._ipython_display_
        pyplot.close(figure)
        display(figure)

    figure._ipython_display_ = show


def heading(figure: Figure, text: str) -> None:
    figure.suptitle(text, x=0.01, ha="left", color=INK, fontweight="bold")


def footnote(figure: Figure, text: str) -> None:
    lines = textwrap.fill(text, int(13.5 * figure.get_figwidth()))
    figure.supxlabel(lines.replace("$", r"\$"), x=0.01, ha="left", fontsize=9.5, color=INK)


def literal(text: str, longest: int = 60) -> str:
    """A user's text as a label: short, on one line, and never read as mathematics."""
    text = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def dress(ax: Axes, title: str = "", x: str = "", y: str = "") -> Axes:
    ax.set_title(title, loc="left", fontsize=11, color=INK)
    ax.set_xlabel(x, color=MUTED)
    ax.set_ylabel(y, color=MUTED)
    ax.tick_params(colors=MUTED, labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(RULE)
    return ax


def mark_events(ax: Axes, events: Sequence[Event]) -> None:
    label = literal(events[0].text, 34) if len(events) == 1 else "an event starts or ends"
    for k, step in enumerate(sorted({x for event in events for x in (event.at, event.until) if x})):
        ax.axvline(step, color=EVENT, lw=0.9, ls=":", zorder=3, label="" if k else label)


def legend(ax: Axes, **more: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": 8.5, "edgecolor": "none", "labelcolor": INK, **more})


def key_above(ax: Axes, columns: int = 4) -> None:
    """In room that is made for it, so that it hides nothing."""
    if rows := -(-len(ax.get_legend_handles_labels()[0]) // columns):
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + (0.04 + 0.09 * rows) * (high - low))
        legend(ax, loc="upper right", ncols=columns, fontsize=8, columnspacing=1.2)


def save_figure(figure: Figure, file: IO[bytes], form: str) -> None:
    """The same figure always gives the same bytes."""
    metadata = {"Software": None} if form == "png" else {"Date": None}
    with _SAVING, matplotlib.rc_context({"svg.hashsalt": "0"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        find_fonts(figure)
        figure.savefig(file, format=form, dpi=130, metadata=metadata)
