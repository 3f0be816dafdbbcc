from pathlib import Path

import nbformat
import pandas as pd
from nbclient import NotebookClient
from pytest import approx

from analysis.__main__ import main
from analysis.paper import experiments
from analysis.paper.ladder import RUNGS, ladder, second_moment
from opinion_model import Scenario, predict
from tests.brute_force import BruteForce


def test_the_overlay_replaces_nothing_unasked(tmp_path):
    assert main(["--runs", "50", "--out", str(tmp_path)]) == 0
    before = (tmp_path / "overlay.png").read_bytes()
    assert before.startswith(b"\x89PNG")
    assert main(["ring", "--runs", "50", "--out", str(tmp_path)]) == 2
    assert (tmp_path / "overlay.png").read_bytes() == before


def test_the_paper_in_one_command(tmp_path):
    assert main(["paper", "--runs", "2000", "--out", str(tmp_path)]) == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "histograms",
        "networks",
        "pattern",
        "ladder",
    }
    table = pd.read_csv(tmp_path / "experiments.csv")
    assert table["paper_eigenvalues"].equals(table["exact_eigenvalues"])
    for figure in ("mean", "sd"):
        gap = abs(table[f"simulated_{figure}"] - table[f"exact_{figure}"])
        assert (gap < 2 * table[f"{figure}_margin"]).all()


def test_the_ladder_climbs():
    for name, kappa in zip(experiments.PUBLISHED, (5.821856, 3.074798, 2.713354), strict=True):
        rungs = ladder(predict(name))
        assert rungs["κ"] == approx(kappa, abs=1e-6)
        assert sorted(RUNGS, key=rungs.get) == list(RUNGS)


def test_the_pattern_for_three_agents():
    scenario = Scenario.generate("complete", size=3, listen=[0.2, 0.5, 0.9])
    assert second_moment(scenario) == approx(BruteForce(scenario).pairs)


def test_the_evidence_against_the_papers_text():
    assert experiments.mean_if_leaders_listen_by_degree() == approx(0.45033, abs=5e-6)
    assert experiments.theorem_1_mean(-1) == approx(0.9556, abs=5e-5)
    assert experiments.theorem_1_mean(+1) == approx(predict("chain").mean, rel=1e-12)
    assert experiments.mean_after_fair_start(with_factor=True) == approx(16 / 31)
    assert experiments.mean_after_fair_start(with_factor=False) == approx(16)


def test_the_notebook_runs():
    notebook = nbformat.read(Path(__file__).parents[2] / "analysis" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "0.4595" in outputs[0]["text"]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 4
