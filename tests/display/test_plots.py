import io

import pytest
from matplotlib.figure import Figure
from pytest import approx

from opinion_model import Scenario, predict, simulate, sweep
from opinion_model.display.plots.overlay import overlay_figure
from opinion_model.display.plots.style import save_figure
from tests import known_answers


def test_the_overlay_draws_the_prediction_where_it_is():
    results, ax = simulate("chain", 200, 1), Figure().subplots()
    results.plot(ax=ax)
    mean, sd, reach = (
        results.prediction.mean,
        results.prediction.sd,
        results.prediction.variance_bound**0.5,
    )
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    assert drawn["E[x*] = 0.4595"].get_xdata()[0] == mean
    assert drawn["bound on ± 1 sd"].get_xdata()[0] == approx(mean + reach)
    assert (drawn["± 2 sd (exact)"].get_x(), drawn["± 2 sd (exact)"].get_width()) == approx(
        (mean - 2 * sd, 4 * sd)
    )


def test_no_prediction_is_drawn_under_bounded_confidence():
    figure = overlay_figure(simulate("bounded-confidence", 1, 0))
    assert not any(ax.lines for ax in figure.axes)


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario([0.5]),
        Scenario.preset("zealots"),
        Scenario.preset("degroot"),
        Scenario.preset("chain", listen=0),
        Scenario.preset("chain", listen=1e-9),
        Scenario([1e9, 1e9 + 1e-3], [(0, 1), (1, 0)], name="$\\frac{$ <b>", ids=["$x", "$\\y$"]),
        known_answers.SWAPPING,
    ],
)
def test_awkward_results_can_be_drawn(scenario):
    file = io.BytesIO()
    save_figure(overlay_figure(simulate(scenario, 3, 1, max_steps=100)), file, "svg")
    assert b"Run 0" in file.getvalue()


def test_influence_bars_are_the_shares():
    prediction = predict("chain")
    ax = prediction.plot_influence(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()[:3]] == ["15", "6", "1"]
    assert ax.patches[0].get_width() == prediction.influence["15"]


def test_sweep_curves_hold_the_theory():
    result = sweep("chain", {"leader_listen": [0.1, 0.5, 0.9]}, 10, 1)
    ax = result.plot(ax=Figure().subplots())
    assert result.summary["predicted_mean"].tolist() in [
        list(line.get_ydata()) for line in ax.lines
    ]


def test_a_notebook_shows_a_figure_once():
    import nbclient
    from nbformat import v4

    start = "%matplotlib inline\nfrom opinion_model import simulate\nresults = simulate(runs=32)"
    cells = map(v4.new_code_cell, [start, "results.plot()", "figure = results.plot()"])
    book = nbclient.execute(v4.new_notebook(cells=list(cells)))
    shown = [sum("image/png" in x.get("data", ()) for x in cell.outputs) for cell in book.cells]
    assert shown == [0, 1, 1]
