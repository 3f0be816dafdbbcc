"""Preciado, Tahbaz-Salehi and Jadbabaie, "On Asymptotic Consensus Value in Directed Random
Networks": its experiments and its bounds, beside the exact answers."""

import io

from analysis.output import figure_bytes
from analysis.paper import figures
from analysis.paper.experiments import PUBLISHED, experiment_row
from analysis.paper.ladder import ladder
from analysis.paper.report import report
from opinion_model import simulate
from opinion_model.basics.errors import whole_number
from opinion_model.files.own_csv import write_csv


def reproduce(runs: int, seed: int) -> dict[str, bytes]:
    """The content of every file, by name."""
    results = [simulate(name, whole_number("runs", runs, 10), seed) for name in PUBLISHED]
    rows = [experiment_row(each) for each in results]
    ladders = {each.scenario.name: ladder(each.prediction) for each in results}
    table = io.BytesIO()
    write_csv(table, rows)
    return {
        "report.md": report(rows, ladders, seed).encode(),
        "experiments.csv": table.getvalue(),
        "histograms.png": figure_bytes(figures.histograms(results)),
        "networks.png": figure_bytes(figures.networks([each.scenario for each in results])),
        "pattern.png": figure_bytes(figures.pattern()),
        "ladder.png": figure_bytes(figures.ladders(ladders)),
    }
