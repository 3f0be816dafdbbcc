"""Small files in the forms that people have, where they lie beside the checkout."""

import pytest
from pytest import approx

from opinion_model.cli import main
from tests import outside_data
from tests.conftest import Outcome


@outside_data.needed
@pytest.mark.parametrize(
    "case", outside_data.cases("awkward-files/expected.json"), ids=lambda x: x and x["file"]
)
def test_awkward_files(case, capsys, monkeypatch):
    monkeypatch.chdir(outside_data.FOLDER / "awkward-files")
    status = main(["predict", "--json", "--network", case["file"], *case["options"]])
    outcome = Outcome(status, *capsys.readouterr())
    if "refused_naming" in case or (status and "or_refused_naming" in case):
        words = case.get("refused_naming") or case["or_refused_naming"]
        assert (status, words in outcome.err) == (2, True), outcome.err
    elif "or_says" in case:
        assert case["or_says"] in outcome.err
    else:
        figures = outcome.json
        for key in case.keys() & {"agents", "links", "mean", "agent_means"}:
            assert figures[key] == approx(case[key], abs=1e-8), outcome.err
        assert set(case.get("names", ())) <= figures["agent_means"].keys()
        assert case.get("says", "") in outcome.err
