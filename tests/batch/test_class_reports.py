"""What is said about the runs of a user's class."""

import numpy as np
from IPython.lib.pretty import pretty
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

from opinion_model import Follower, Leader, Results, Scenario, Sweep, simulate, sweep
from opinion_model.core.tally import SpreadTally
from opinion_model.display.plots.overlay import overlay_figure
from opinion_model.display.plots.sweeps import plot_sweep
from opinion_model.engines.dynamics import Dynamics
from opinion_model.theory.margins import ValueLimits
from opinion_model.theory.prediction import withheld
from tests.own_classes import Drift

CAMPS = Scenario.generate("ring", size=6, opinions=[0, 0, 0, 1, 1, 1])


class Low(Leader, Follower):
    top = 0.02

    def listen(self):
        self.next_opinion = self.top * abs(self.random.random())  # which leaves it no theory


class Restless(Leader, Follower):
    """Takes one opinion for good, and counts for ever."""

    unused = 0

    def start(self):
        self.count, self.opinion = 0, self.random.random()

    def listen(self):
        self.count += 1


class Typo(Leader, Follower):
    share = 0.5

    def listen(self):
        self.next_opinon = self.share * self.opinion


def test_an_interval_stays_within_the_range_and_says_why_it_is_wide(tmp_path):
    results = simulate(CAMPS, 10, 1, agent_class=Low, steps=1)
    assert results.interval[0] == 0 and results.interval[1] > 0.2
    assert "widened for outcomes not yet seen" in str(results)
    assert "widened" not in str(simulate("chain", 200, 1))
    sweep(CAMPS, {"top": [0.02]}, 10, 1, agent_class=Low, steps=1, out=tmp_path)
    loaded = Sweep.load(tmp_path)
    assert any("widened" in note for note in loaded.notes)
    ax = Figure().subplots()
    plot_sweep(loaded, ax, "mean")
    assert ax.collections[0].get_segments()[0][:, 1] == approx(results.interval)


def test_no_sd_can_pass_half_the_range():
    possible = ValueLimits.of(withheld(CAMPS, ""), Dynamics.of(Low).ending(CAMPS))
    tally = SpreadTally(np.array([0.0] * 19 + [0.9]))
    assert tally.sd_interval[1] > 1 and possible.sd_interval(tally)[1] == 0.5


def test_the_range_grows_with_opinions_that_leave_it():
    results = simulate(CAMPS, 3, 1, agent_class=Low, dials={"top": 100}, steps=1)
    student = stats.t.interval(0.95, 2, results.mean, stats.sem(results.values))
    assert results.interval[0] <= student[0] + 1e-9 and results.interval[1] >= student[1] - 1e-9
    swept = sweep(CAMPS, {"top": [100]}, 3, 1, agent_class=Low, steps=1)
    within = simulate(CAMPS, 3, 1, agent_class=Low, steps=1)
    warned = ["may pass 1" in " ".join(x.notes) for x in (results, swept, within)]
    assert warned == [True, True, False]


def test_identical_runs_are_called_so():
    text = str(simulate(CAMPS, 3, 1, agent_class=Drift))
    assert "All 3 runs had the same value" in text and "95% interval" not in text
    swept = sweep(CAMPS, {"pull": [0.5]}, 6, 1, agent_class=Drift)
    assert swept.rows[0]["sd_high"] is None and "same value" in " ".join(swept.notes)


def test_state_that_moves_for_ever_is_told_from_opinions(tmp_path):
    results = simulate(CAMPS, 5, 1, agent_class=Restless, max_steps=30, out=tmp_path)
    text = str(Results.load(tmp_path))
    assert "In 5 runs, opinions were still" in text and "--steps N" in text
    assert f"{results.values.std(ddof=1):.4g}" in text and "--max-steps" not in text
    assert "were still" not in str(simulate(CAMPS, 5, 1, agent_class=Low, max_steps=30))
    swept, ax = (
        sweep(CAMPS, {"unused": [0]}, 5, 1, agent_class=Restless, max_steps=30),
        Figure().subplots(),
    )
    assert swept.rows[0]["time_average_sd"] == approx(results.values.std(ddof=1))
    plot_sweep(swept, ax, "mean")
    assert ax.get_legend_handles_labels()[1] == [
        "theory",
        "time average of the runs, with 95% interval",
    ]


def test_the_printed_table_has_the_sd_beside_its_interval(cli):
    heading = cli("sweep --vary listen=0.5 --runs 5 --seed 1").out.splitlines()[1].split()
    assert heading[4:7] == ["sd", "sd_low", "sd_high"]


def test_opinions_that_are_passed_on_are_drawn_as_shares():
    class Voter(Leader, Follower):
        def listen(self):
            self.next_opinion = self.random.choice(self.links).speaker.opinion

    left = overlay_figure(simulate(CAMPS, 2, 1, agent_class=Voter, steps=9)).axes[0]
    assert left.get_ylabel() == "share of the agents"
    results = simulate(CAMPS, 2, 1, agent_class=Low, steps=9)
    (mean,) = overlay_figure(results).axes[0].lines
    assert mean.get_ydata() == approx(results.trajectory().opinions.mean(axis=1))


def test_a_notebook_shows_a_misspelt_name_and_that_nobody_moved():
    for result in (
        simulate(CAMPS, 2, 1, agent_class=Typo),
        sweep(CAMPS, {"share": [0.1, 0.2]}, 2, 1, agent_class=Typo),
    ):
        assert "next_opinon, which moves nobody. Did you mean next_opinion?" in pretty(result)
        assert "No run ended with a change" in pretty(result)
    assert "No run ended" not in pretty(sweep(CAMPS, {"pull": [0, 0.5]}, 2, 1, agent_class=Drift))


def test_state_with_a_similar_name_is_no_misspelling():
    class Keeper(Follower):
        def listen(self):
            self.opinions = [link.speaker.opinion for link in self.links]
            self.old_opinion = self.last_opinion = self.opinion
            self.next_opinion = max(self.opinions)

    assert Dynamics.of(Keeper).warnings() == []
