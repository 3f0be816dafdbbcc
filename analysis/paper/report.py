"""The reproduction as Markdown tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from analysis.paper import experiments
from analysis.paper.ladder import RUNGS
from opinion_model import Scenario


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        [cell.ljust(width) for cell, width in zip(line, widths, strict=True)] for line in lines
    )
    return "\n".join(f"| {' | '.join(cells)} |" for cells in padded)


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}"


def _comparison(row: Mapping[str, Any]) -> list[list[str]]:
    name = row["experiment"]
    lines = [[name, "eigenvalues", row["paper_eigenvalues"], row["exact_eigenvalues"], ""]]
    for figure in ("mean", "sd"):
        simulated = f"{row[f'simulated_{figure}']:.4f} ± {row[f'{figure}_margin']:.4f}"
        known = (_number(row[f"{source}_{figure}"]) for source in ("paper", "exact"))
        lines.append(["", figure, *known, simulated])
    return lines


def _errata(rows: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    chain = rows[0]
    error = chain["exact_sd"] / math.sqrt(experiments.PUBLISHED_RUNS)
    distance = (experiments.PUBLISHED_MEASURED_MEAN - chain["exact_mean"]) / error
    checks = {
        "mean, if leaders listen with k/degree": experiments.mean_if_leaders_listen_by_degree(),
        "mean by Theorem 1 as printed": experiments.theorem_1_mean(-1),
        "mean by Theorem 1 with the sign mended": experiments.theorem_1_mean(+1),
        "plain average of the opinions": float(Scenario.preset("chain").opinions.mean()),
        "mean after the fair start as printed": experiments.mean_after_fair_start(False),
        "mean after the fair start with 1/n": experiments.mean_after_fair_start(True),
        "standard errors from the paper's measured mean to the exact one": distance,
        **{f"lowest sd in any 100 runs of {x['experiment']}": x["lowest_sd_of_100"] for x in rows},
    }
    return [[check, _number(value)] for check, value in checks.items()]


def report(
    rows: Sequence[Mapping[str, Any]], ladders: Mapping[str, Mapping[str, float]], seed: int
) -> str:
    simulated = f"{rows[0]['runs']:,} runs, seed {seed} (95%)"
    compared = [line for row in rows for line in _comparison(row)]
    rungs = [
        [
            name,
            *(f"{10 ** x[rung]:.4g}" for rung in RUNGS[:-1]),
            f"10^{x[RUNGS[-1]]:.1f}",
            f"{x['κ']:.6f}",
        ]
        for name, x in ladders.items()
    ]
    sections = {
        "The three experiments": _table(
            ["experiment", "figure", "paper", "exact", simulated], compared
        ),
        "From the variance to the paper's bound": _table(["experiment", *RUNGS, "κ"], rungs),
        "Checks of the paper's text": _table(
            ["on the chain, unless named", "value"], _errata(rows)
        ),
    }
    return "\n".join(f"## {title}\n\n{table}\n" for title, table in sections.items())
