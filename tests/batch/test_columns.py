"""Our columns never take the place of a user's, and our tables read back as they were written."""

import io

import numpy as np
import pandas as pd
import pytest

from opinion_model import Follower, InputError, Leader, Results, Scenario, Sweep, simulate, sweep
from opinion_model.building.grid import RUN_COLUMNS, SUMMARY_COLUMNS
from opinion_model.files.own_csv import read_csv, write_csv

PAIR = Scenario([0.0, 1.0], [(0, 1), (1, 0)])


def with_dials(*names):
    def listen(self):
        self.next_opinion = getattr(self, names[0])

    return type("Mine", (Leader, Follower), {"listen": listen, **dict.fromkeys(names, 0.5)})


def test_a_dial_may_have_the_name_of_any_column():
    plain = sweep(PAIR, {"x": [0.2, 0.7]}, 2, 1, agent_class=with_dials("x"))
    names = {*plain.rows[0], *plain.to_frame(), *RUN_COLUMNS, *SUMMARY_COLUMNS} - {"x"}
    for name in sorted(names):
        grid = sweep(PAIR, {name: [0.2, 0.7]}, 2, 1, agent_class=with_dials(name))
        renamed = {"x": f"dial_{name}"}
        assert grid.summary.equals(plain.summary.rename(columns=renamed))
        assert grid.to_frame().equals(plain.to_frame().rename(columns=renamed))


def test_both_columns_are_saved(tmp_path):
    vary, mine = (
        {"consensus": [0.2, 0.7], "dial_consensus": [3]},
        with_dials("consensus", "dial_consensus"),
    )
    sweep(PAIR, vary, 2, 1, agent_class=mine, out=tmp_path)
    for table in (pd.read_csv(tmp_path / "summary.csv"), Sweep.load(tmp_path).summary):
        assert table["dial_dial_consensus"].tolist() == [0.2, 0.7]
        assert (table["dial_consensus"].tolist(), table["consensus"].tolist()) == ([3, 3], [1, 1])


def test_a_measure_gives_way_to_a_dial_of_its_name(tmp_path):
    top = {"top": lambda now: now.opinions.max() + 10}
    simulate(PAIR, 2, 1, agent_class=with_dials("top"), measures=top, out=tmp_path)
    assert Results.load(tmp_path).to_frame()["top"].tolist() == [10.5, 10.5]
    grid = sweep(PAIR, {"top": [0.25]}, 1, 1, agent_class=with_dials("top"), measures=top)
    for table in (grid.summary, grid.to_frame()):
        assert (table["top"].tolist(), table["result_top"].tolist()) == ([0.25], [10.25])
        assert list(table).index("result_top") > list(table).index("point")


def test_the_items_of_a_list_give_way_to_state_of_their_name():
    class Mine(Leader, Follower):
        def start(self):
            self.trait, self.trait_1 = [4, 5], 6

    final = simulate(PAIR, 1, 1, agent_class=Mine, steps=1, keep_final=True).final
    assert final.iloc[0, 3:].to_dict() == {"trait_1_": 4, "trait_2": 5, "trait_1": 6}


def test_what_is_written_is_read(tmp_path):
    rng = np.random.default_rng(0)
    letters = list("=+-@' ,;\"\n1eé")
    columns = {
        "=float": np.append(
            rng.normal(size=497) * 10.0 ** rng.integers(-300, 300, 497), [np.nan, np.inf, 2]
        ),
        "whole": rng.integers(-(2**62), 2**62, 500),
        "truth": rng.random(500) < 0.5,
        "text": ["".join(rng.choice(letters, rng.integers(0, 5))) for _ in range(500)],
    }
    write_csv(file := io.BytesIO(), [columns])
    (path := tmp_path / "ours.csv").write_bytes(file.getvalue())
    pd.testing.assert_frame_equal(
        read_csv(path, texts=["text"]), pd.DataFrame(columns), check_exact=True
    )


@pytest.mark.parametrize(
    "content",
    ["", "a,b\n1,0.12", "a,b\n1,x\n", "a,b\n1,nan\n", "a,b\n1\n", "a\n1\n", "a,b\n1,2\n3,4,5\n"],
)
def test_a_damaged_table_is_refused(content, write):
    with pytest.raises(InputError, match=r"ours\.csv is missing or damaged"):
        read_csv(write("ours.csv", content), ["a", "b"])


def test_tables_that_were_sorted_or_cut_give_no_wrong_numbers(tmp_path):
    scenario = Scenario.preset("karate", opinions="uniform", confidence=0.2)
    results = simulate(scenario, 9, 1, out=tmp_path)

    def rewrite(name, change):
        top, *rows = (tmp_path / name).read_text().splitlines(True)
        (tmp_path / name).write_text("".join([top, *change(rows)]))

    for name in ("runs.csv", "clusters.csv"):
        rewrite(name, reversed)
    loaded = Results.load(tmp_path)
    assert loaded.to_frame().equals(results.to_frame()) and loaded.clusters == results.clusters
    table = pd.read_csv(tmp_path / "runs.csv", dtype=str).assign(remark="checked")
    table.to_csv(tmp_path / "runs.csv", index=False)
    assert Results.load(tmp_path).to_frame().equals(results.to_frame())
    for name in ("clusters.csv", "agents.csv", "runs.csv"):
        rewrite(name, lambda rows: rows[1:])
        with pytest.raises(InputError, match=f"{name} is missing or damaged.*overwrite"):
            Results.load(tmp_path)
