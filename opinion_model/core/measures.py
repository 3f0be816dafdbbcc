"""What measures are called, and their figures over runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints

BUILT_IN = {
    "mean_opinion": "Mean opinion",
    "spread": "Spread of opinions",
    "opinion_sd": "Standard deviation of opinions",
    "polarisation": "Polarisation",
    "clusters": "Clusters",
    "disagreement": "Disagreement across links",
    "parts": "Parts of the network",
}
FIGURES = ("runs", "mean", "sd", "low", "high", "predicted_mean", "predicted_sd")
EFFECT_FIGURES = ("effect", "low", "high", "predicted")
END, BASELINE, CHANCE = "end", "baseline", "chance"


def name_in_group(measure: str, group: str | None) -> str:
    return measure if group is None else f"{measure}[{group}]"


def measure_and_group(name: str) -> tuple[str, str | None]:
    measure, bracket, rest = name.partition("[")
    return measure, rest[:-1] if bracket else None


def is_share(title: str) -> bool:
    """Such a measure is shown in percent."""
    return title.casefold().startswith("share ")


class MeasureTable(NamedTuple):
    """As in measures.csv or effects.csv. Each figure has a row for every step, one for the
    end, and a column for every name; it is NaN where it is not known."""

    names: Sequence[str]
    steps: Ints
    figures: Mapping[str, Floats]

    def course(self, name: str, figure: str) -> Floats:
        return self.figures[figure][:-1, self.names.index(name)]

    def at_end(self, name: str) -> dict[str, Any]:
        """With None for what is not known."""
        column = self.names.index(name)
        cells = {figure: float(self.figures[figure][-1, column]) for figure in self.figures}
        known = {figure: None if np.isnan(x) else x for figure, x in cells.items()}
        return known | ({"runs": int(cells["runs"])} if "runs" in cells else {})

    def to_dict(self) -> dict[str, Any]:
        found = {}
        for name in self.names:
            end = self.at_end(name)
            interval = None if end["low"] is None else [end["low"], end["high"]]
            found[name] = {"mean": end["mean"], "sd": end["sd"], "interval": interval}
            found[name]["runs"] = end["runs"]
        return found

    def blocks(self) -> list[dict[str, Any]]:
        steps, blocks = [*self.steps.tolist(), END], []
        for column, name in enumerate(self.names):
            cells = {figure: self.figures[figure][:, column] for figure in self.figures}
            blocks.append({"measure": name, "step": steps, **cells})
            if "runs" in cells:
                blocks[-1]["runs"] = cells["runs"].astype(int)
        return blocks
