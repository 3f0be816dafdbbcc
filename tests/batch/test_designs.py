"""Chosen and sampled points."""

import numpy as np
import pandas as pd
import pytest
from SALib.sample import sobol

from opinion_model import Dial, Follower, InputError, Scenario, Sweep, replay, simulate, sweep
from opinion_model.batch.folders import ResultFolder

BRIEF = {"runs": 1, "seed": 1, "steps": 2}


class Patient(Follower):
    wait = Dial(3, 1, 20)
    keen = Dial(0, 0, 1)

    def listen(self):
        if self.model.steps > self.wait:
            self.next_opinion = self.keen


def test_salibs_design_comes_back_in_its_order(tmp_path):
    problem = {"num_vars": 2, "names": ["listen", "trust"], "bounds": [[0.1, 0.9], [0.5, 2]]}
    points = pd.DataFrame(sobol.sample(problem, 2, seed=1), columns=problem["names"])
    points = points.iloc[[7, 0, 7, *range(12)]]
    result = sweep("karate", points=points, runs=3, seed=2, out=tmp_path)
    assert np.array_equal(result.summary[problem["names"]], points)
    for row, point in zip(result.rows, points.to_dict("records"), strict=True):
        assert row["mean"] == simulate(Scenario.preset("karate", **point), 3, 2).mean
    assert sweep("karate", points, 3, 2).rows == result.rows == Sweep.load(tmp_path).rows
    assert replay(tmp_path, 2, point=14).matches
    assert [x.get_xlabel() for x in result.plot().axes] == ["listen", "trust"] * 2
    with pytest.raises(InputError, match="different command"):
        sweep("karate", points=points[::-1], runs=3, seed=2, out=tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "listen,self_weight\n0.25,2\n0.5,1.5\n",
        '"","listen","self_weight"\n"1",0.25,2\n"2",0.5,1.5\n',
        '"listen" "self_weight"\n"1" 0.25 2\n"2" 0.5 1.5\n',
        '"";"listen";"self_weight"\n"1";0,25;2\n"2";0,5;1,5\n',
        "# listen self_weight\n2.5e-01 2.0e+00\n5.0e-01 1.5e+00\n",
        "\ufeffMy design,\r\nListen,Self weight\r\n25%,2\r\n50%,1.5\r\n,\r\n",
    ],
    ids=["plain", "write.csv", "write.table", "write.csv2", "savetxt", "by hand"],
)
def test_tables_as_programs_write_them(text, write):
    result = sweep("chain", points=write("points.txt", text), **BRIEF)
    assert result.vary == {"listen": [0.25, 0.5], "self_weight": [2, 1.5]}


def test_any_kind_of_value_and_file(tmp_path, cli):
    columns = {
        "followers": ["2+3", "4,1"],
        "rule": ["copy", "Average"],
        "seed": ["9007199254740993", "2"],
    }
    columns |= {"confidence": ["inf", "0.5"], "largest_component": [True, False]}
    with pd.ExcelWriter(tmp_path / "points.xlsx") as book:
        pd.DataFrame({"listen": [0.1]}).to_excel(book, sheet_name="old", index=False)
        pd.DataFrame(columns).to_excel(book, sheet_name="new", index=False)
    command = "sweep chain --runs 2 --json --sheet new --points", tmp_path / "points.xlsx"
    first, second = cli(*command, "--out", tmp_path / "out").json["points"]
    assert [first[x] for x in columns] == ["2+3", "copy", 2**53 + 1, "inf", True]
    assert [second[x] for x in columns] == ["4+1", "average", 2, 0.5, False]
    assert replay(tmp_path / "out", 1).matches


def test_a_doubtful_decimal_mark_is_asked_about(write, cli):
    command = "sweep --runs 1 --json --points", write("points.tsv", "listen\ttrust\n1\t1,250\n")
    assert "--decimal comma" in cli(*command).err
    assert cli(*command, "--decimal comma").json["points"][0]["trust"] == 1.25


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0.1,0.2\n0.3,0.4\n", "first row must name"),
        ("listen,trust\n", "no points"),
        ("listen,trust\n0.1,1\n0.2,\n", "line 3 has no value under 'trust'"),
        ("listen,trust\n0.1,1\n0.2,NA\n", "line 3: trust must be a number"),
        ("listen,trust\n0.1,1\n1.2,1\n", "line 3: listen must be a probability"),
        ("lisen,trust\n0.1,1\n", "did you mean 'listen'"),
        ("listen,Listen\n0.1,1\n", "varied twice"),
        ("leaders\n2.4\n", "line 2: leaders must be a whole number"),
        ("listen\n0,5\n0,7\n", "no heading above it"),
        ("model\naxelrod\n", "cannot be varied"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(text, said, write, cli, tmp_path):
    outcome = cli("sweep --points", write("points.csv", text), "--out", tmp_path / "out")
    assert outcome.status == 2 and said in outcome.err and "points.csv" in outcome.err
    assert not (tmp_path / "out").exists()


def test_no_row_or_column_of_a_frame_is_lost():
    with pytest.raises(InputError, match="row 2 is empty"):
        sweep("chain", points=pd.DataFrame({"listen": [0.1, None, 0.3]}))
    frame = pd.DataFrame({"listen": [0.1, 0.3], "trust": [1, 2]}).set_index("listen")
    assert list(sweep("chain", frame, **BRIEF).vary) == ["listen", "trust"]


def test_a_dial_beyond_its_range_fails_before_any_run(tmp_path):
    points = pd.DataFrame({"keen": [0.5, 1.5, 0.7], "wait": [2, 3, 4]})
    with pytest.raises(InputError, match=r"keen=1\.5.*from 0 to 1"):
        sweep("chain", points, agent_class=Patient, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_sample_covers_each_range_evenly_and_in_its_kind():
    vary = {"listen": "0.2:0.6", "size": "10:17", "neighbours": "2:5", "rule": "average,copy"}
    base = Scenario.generate("ring")
    found = sweep(base, vary | {"trust": "1:4:1"}, sample=32, **BRIEF).summary
    assert np.histogram(found["listen"], 32, (0.2, 0.6))[0].tolist() == [1] * 32
    assert found["size"].dtype == int and sorted(found["size"]) == sorted([*range(10, 18)] * 4)
    assert found["neighbours"].value_counts().to_dict() == {2: 16, 4: 16}
    assert found["rule"].value_counts().to_dict() == {"average": 16, "copy": 16}
    assert sorted(found["trust"]) == sorted([1, 2, 3, 4] * 8)


def test_a_seed_keeps_giving_the_same_sample():
    found = sweep("chain", {"listen": (0, 1), "leaders": "1:9"}, sample=3, **BRIEF).vary
    assert found == {"listen": [0.064429, 0.768747, 0.637076], "leaders": [6, 3, 9]}


def test_dials_are_whole_where_the_class_says_so():
    def sampled(vary, **options):
        return sweep("chain", vary, sample=8, **BRIEF, **options)

    result = sampled({"wait": "1:8", "keen": "0:1"}, agent_class=Patient)
    assert sorted(result.vary["wait"]) == [*range(1, 9)] and len(set(result.vary["keen"])) == 8
    assert "For fractions, write wait=1.0:8.0" in result.notes[-1]
    assert all(x % 1 for x in sampled({"wait": "1.0:8.0"}, agent_class=Patient).vary["wait"])
    assert set(sampled({"features": "2:3"}, model="axelrod").vary["features"]) == {2, 3}


def test_fractions_for_a_dial_that_began_whole():
    with pytest.raises(InputError, match="row 2: features must be a whole number"):
        sweep("axelrod", pd.DataFrame({"features": [2, 2.5]}))
    result = sweep("chain", pd.DataFrame({"wait": [2, 2.5]}), agent_class=Patient, **BRIEF)
    assert "such as 2.5 on row 2" in result.notes[-1]


def test_a_figure_of_several_rules_has_every_point():
    figure = sweep("karate", {"rule": "average,median", "listen": "0:1"}, sample=8, **BRIEF).plot()
    titles = [x.get_suptitle() for x in figure.subfigs]
    assert titles[:2] == ["Mean value", "Clusters, at the 4 points that have it"]


def test_what_may_be_a_slip_is_said():
    notes = " ".join(sweep("chain", {"listen": [0.1, 0.9]}, sample=4, **BRIEF).notes)
    assert "either 0.1 or 0.9" in notes and "share the luck of 1 run" in notes
    vary = dict.fromkeys(("listen", "leader_listen"), "0:1")
    assert (
        "listen has no effect"
        in sweep("chain", vary, sample=2, follower_listen=1, **BRIEF).notes[-1]
    )


def test_a_sample_without_a_seed_resumes_at_its_own_points(tmp_path, monkeypatch):
    arguments = {"vary": {"listen": "0:1"}, "sample": 5, "runs": 2, "steps": 2, "out": tmp_path}
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(ResultFolder, "finish", lambda *_, **__: 1 / 0)
        sweep("chain", **arguments)
    result = sweep("chain", **arguments)
    assert result.rows == sweep("chain", **arguments | {"out": None}, seed=result.seed).rows


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--vary listen=0.1:0.9", "add --sample N"),
        ("--vary listen=0.9:0.1 --sample 4", "the lower first"),
        ("--vary confidence=0:inf --sample 4", "two finite numbers"),
        ("--vary listen=0:2 --sample 4", "from 0 to 1, not 2"),
        ("--vary leaders=0.5:3 --sample 4", "whole number"),
        ("--vary listen=0:1 --sample 0", "sample must be"),
        ("--sample 4", "needs --vary"),
        ("--vary listen=0,1 --points a.csv", "--vary has none to make"),
    ],
)
def test_a_bad_sample_is_refused(options, said, cli):
    outcome = cli("sweep", options)
    assert outcome.status == 2 and said in outcome.err


def test_a_large_sample_has_a_slow_theory_only_if_asked(monkeypatch):
    monkeypatch.setattr("opinion_model.batch.sweep_theory.MANY_POINTS", 3)
    options = {"vary": {"listen": "0.2:0.8"}, "sample": 4, "runs": 1, "seed": 1}
    quick, slow = sweep("chain", **options), sweep("chain", **options, rule="copy")
    assert quick.summary["predicted_sd"].notna().all() and "--exact" not in str(quick.notes)
    assert slow.summary["predicted_sd"].isna().all() and "give --exact" in slow.notes[-1]
    assert sweep("chain", **options, rule="copy", exact=True).summary["predicted_sd"].notna().all()
