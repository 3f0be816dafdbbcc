"""A user's own class of agent."""

from pathlib import Path

import pytest

from opinion_model import Follower, InputError, Leader, Results, Scenario, simulate
from opinion_model.app.links import scenario_of_query

MODERATE = f"{Path(__file__).parents[2] / 'examples' / 'moderate.py'}:Moderate"
BROKEN = """from opinion_model import Follower
class Broken(Follower):
    def listen(self):
        self.next_opinion = self.opinion / len([])
"""


def test_the_class_makes_the_runs_and_the_prediction():
    class Halving(Leader, Follower):
        def listen(self):
            self.next_opinion = self.opinion / 2

    results = simulate("chain", 1, 1, agent_class=Halving, max_steps=3)
    assert results.trajectory().opinions[-1].tolist() == (results.scenario.opinions / 8).tolist()
    assert results.prediction.mean == pytest.approx(0)


def test_an_error_shows_the_users_own_line(cli, write):
    outcome = cli("run --runs 1 --agent-class", Path(f"{write('mine.py', BROKEN)}:Broken"))
    assert outcome.status == 2
    assert "mine.py, line 4: ZeroDivisionError" in outcome.err and "len([])" in outcome.err


def test_a_folder_never_has_the_files_path_and_asks_for_the_class_again(cli, tmp_path):
    folder = tmp_path / "out"
    made = cli(
        "run --runs 2 --seed 1 --max-steps 50 --out", folder, "--agent-class", Path(MODERATE)
    )
    assert made.status == 0
    home = str(Path(MODERATE).resolve().parent).encode()
    assert not any(home in path.read_bytes() for path in folder.rglob("*.*"))
    assert Results.load(folder).runs == 2
    assert "--agent-class" in cli("replay", folder).err
    assert "It matches" in cli("replay", folder, "--run 1 --agent-class", Path(MODERATE)).err


def test_neither_a_link_nor_a_scenario_can_name_a_class(write):
    with pytest.raises(InputError, match="unknown"):
        scenario_of_query(f"?agent_class={MODERATE}", Scenario.preset("chain"))
    with pytest.raises(InputError, match="unknown"):
        Scenario.load(write("a.toml", f"preset = 'chain'\nagent_class = '{MODERATE}'"))
