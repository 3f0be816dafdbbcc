import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from SALib.analyze import sobol

from opinion_model import (
    Dial,
    Follower,
    InputError,
    Scenario,
    Sweep,
    replay,
    simulate,
    sweep,
)
from opinion_model.files.own_csv import read_csv

ALONE = Scenario([0.0])
RANGES = {"listen": "0.1:0.9", "self_weight": "0.5:4"}


class Ishigami(Follower):
    a = Dial(0.0, -4, 4)
    b = Dial(0.0, -4, 4)
    c = Dial(0.0, -4, 4)

    def listen(self):
        known = math.sin(self.a) * (1 + 0.1 * self.c**4) + 7 * math.sin(self.b) ** 2
        self.next_opinion = known + self.random.gauss(0, 2)


@pytest.fixture(scope="module")
def known():
    vary = dict.fromkeys("abc", (-math.pi, math.pi))
    return sweep(ALONE, vary, seed=1, sensitivity=True, steps=1, agent_class=Ishigami)


def test_the_known_answer(known):
    found = known.sensitivity
    assert found["setting"].tolist() == ["a", "b", "c", "chance"]
    truths = {"first": [0.2435, 0.3432, 0, 0.2242], "total": [0.4326, 0.3432, 0.1891, 0.2242]}
    for kind, truth in truths.items():
        errors = (found[f"{kind}_high"] - found[kind]) / 1.96
        assert (abs(found[kind] - truth) < 3 * errors).all() and errors.max() < 0.04
    assert len(known.to_frame()) == 1024 * 6 and "N = 1,024 was enough" in known.verdict


def test_salib_finds_the_same_in_our_runs(known):
    problem = {"num_vars": 4, "names": [*"abc", "chance"]}
    outputs = known.to_frame()["mean_opinion"].to_numpy()
    # SALib centres on all points and we on A and B, which moves a first-order index by this.
    table = outputs.reshape(-1, 6)
    ends = table[:, [0, -1]]
    shift = (outputs.mean() - ends.mean()) * (table[:, 1:-1] - table[:, :1]).mean(0) / ends.var()
    theirs = sobol.analyze(problem, outputs, calc_second_order=False, num_resamples=2000, seed=1)
    ours = known.sensitivity
    assert ours["first"].to_numpy() - shift == approx(theirs["S1"], abs=1e-12)
    assert ours["total"].to_numpy() == approx(theirs["ST"], abs=1e-12)
    # The bootstrap's sd is known to 1/√(2 × 2000).
    assert (ours["total"] - ours["total_low"]).tolist() == approx(theirs["ST_conf"], rel=4 / 63)


def test_chance_has_the_share_that_the_theory_gives_it():
    result = sweep(
        "chain",
        {"leader_listen": "0.05:0.9", "follower_listen": "0.2:0.9"},
        4,
        1,
        sample=512,
        sensitivity=True,
    )
    points = result.summary.iloc[::5]
    luck = (points["predicted_sd"] ** 2).mean()
    exact = luck / (luck + points["predicted_mean"].var(ddof=0))
    chance = result.sensitivity.iloc[-1]
    assert abs(chance["total"] - exact) < 3 * (chance["total_high"] - chance["total"]) / 1.96 < 0.2


def test_each_point_has_the_runs_of_saltellis_design(tmp_path):
    options = {"steps": 9, "every": 3, "keep_final": True, "out": tmp_path}
    base = Scenario.preset("karate", fresh="opinions")
    result = sweep(base, RANGES, 3, 5, sample=4, sensitivity=True, **options)
    runs = result.to_frame()
    firsts = runs.groupby("point")["run"].min().to_numpy().reshape(4, 5)
    assert firsts.tolist() == [[3 * j] * 3 + [3 * (4 + j)] * 2 for j in range(4)]
    a, first, second, luck, b = result.summary[list(RANGES)].to_numpy()[5:10].tolist()
    assert [first, second, luck] == [[b[0], a[1]], [a[0], b[1]], a]
    for point, rows in runs.groupby("point"):
        there = base.with_settings(**{x: result.vary[x][point] for x in RANGES})
        assert np.array_equal(simulate(there, 24, 5, steps=9).values[rows["run"]], rows["value"])
    assert set(result.final.query("point == 9")["run"]) == {15, 16, 17}
    assert (again := replay(tmp_path, point=9)).matches and again.run == 15
    with pytest.raises(InputError, match="point 9 has no run 0"):
        replay(tmp_path, 0, point=9)


def test_the_folder_the_report_and_the_json(cli, tmp_path):
    command = "sweep karate --sensitivity --sample 64 --vary listen=0.1:0.9 --vary leaders=1:4 "
    command += "--measure mean_opinion --measure parts --measure spread --split role --seed 1 --out"
    report, found = cli(command, tmp_path).out, cli(command, tmp_path, "--json").json
    table = read_csv(tmp_path / "sensitivity.csv")
    assert (
        ",".join(table) == "measure,setting,first,first_low,first_high,total,total_low,total_high"
    )
    assert table.to_dict("records") == found["sensitivity"]
    assert not {"parts", "spread"} & set(table["measure"]) and "mean_opinion[leader]" in report
    assert "parts: It never varies: every run gave 1." in found["verdict"]
    assert "spread: It never varies by more than" in found["verdict"]
    loaded = Sweep.load(tmp_path)
    assert str(loaded) == report.strip() and loaded.sensitivity.equals(table)
    assert len(loaded.plot(measure="mean_opinion[leader]").axes) == 2
    assert (tmp_path / "sensitivity.png").exists()


def test_with_nothing_that_varies_the_table_has_only_its_headings(tmp_path):
    sweep("karate", RANGES, seed=1, sample=4, sensitivity=True, measures="parts", out=tmp_path)
    assert pd.read_csv(tmp_path / "sensitivity.csv").shape == (0, 8)


def test_runs_that_do_not_repeat_are_refused():
    own = np.random.default_rng(1)

    class Loose(Follower):
        def listen(self):
            self.next_opinion = own.normal()

    for options in ({"agent_class": Loose}, {"measures": {"odd": lambda now: own.normal()}}):
        with pytest.raises(InputError, match="made twice"):
            sweep("chain", RANGES, seed=1, sensitivity=True, steps=1, **options)


def test_a_dial_called_chance_is_told_from_chance():
    class Lucky(Follower):
        chance = 0.5

        def listen(self):
            self.next_opinion = float(self.random.random() < self.chance)

    result = sweep(
        ALONE, {"chance": "0:1"}, seed=1, sample=8, sensitivity=True, steps=1, agent_class=Lucky
    )
    assert result.sensitivity["setting"].tolist() == ["dial_chance", "chance"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--vary listen=0:1 --precision 0.1", "larger --sample"),
        ("--vary listen=0:1 --vary seed=1:9", "stands for the seed"),
        ("--vary listen=0.5", "has one value"),
        ("--vary listen=0:1 --sample 30000", "N may be up to 25,000"),
        ("--points a.csv", "--sensitivity has none to make"),
    ],
)
def test_what_is_refused(options, said, cli):
    outcome = cli("sweep --sensitivity", options)
    assert outcome.status == 2 and said in outcome.err
