import numpy as np
import pytest
from scipy import stats

from opinion_model import Scenario, simulate
from opinion_model.core.stream import LinkStream, child

ALPHA = 1e-5  # per comparison


def splitmix(state, count):
    """The generator as it is published: a state that is stepped."""
    for _ in range(count):
        state = z = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def nth(state, index):
    return list(splitmix(state, index + 1))[-1]


def test_published_splitmix_outputs():
    assert [child(1234567, k) for k in range(3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_stream_follows_its_written_definition():
    probability, seed, run, step = np.linspace(0, 1, 200), 42, 7, 11
    key = nth(nth(seed, 0), run)
    mask, multiplier = nth(key, 2 * step) & ~1, nth(key, 2 * step + 1) | 1
    expected = [
        ((code | 1) ^ mask) * multiplier % 2**64 <= min(int(p * 2**64), 2**64 - 1)
        for code, p in zip(splitmix(0, 200), probability, strict=True)
    ]
    assert LinkStream(probability, seed, run).live(step).tolist() == expected


def test_pinned_runs_never_change():
    results = simulate("chain", 3, seed=1)
    assert results.steps.tolist() == [730, 792, 661]
    assert results.values == pytest.approx(
        [0.3643880858297724, 0.47897685718194766, 0.4222862810451787], abs=1e-13, rel=0
    )


@pytest.mark.parametrize(
    ("generator", "checksum"),
    [
        ("erdos-renyi", 1370092),
        ("watts-strogatz", 600231),
        ("barabasi-albert", 2685229),
        ("stochastic-blocks", 1866494),
    ],
)
def test_pinned_networks_and_opinions_never_change(generator, checksum):
    scenario = Scenario.generate(generator, network_seed=5, opinions="uniform", opinion_seed=6)
    assert int(scenario.speakers.astype(int) @ np.arange(scenario.links)) == checksum
    assert scenario.opinions[0] == 0.6696100279038254


def trials(p, runs, steps, links, seed=0):
    streams = [LinkStream(np.full(links, p), seed, run) for run in range(runs)]
    return np.array([[stream.live(step) for step in range(steps)] for stream in streams])


def test_never_at_0_and_always_at_1():
    assert not trials(0, 5, 50, 500).any()
    assert trials(1, 5, 50, 500).all()


@pytest.mark.parametrize("p", [0.5, 0.3, 0.02])
@pytest.mark.parametrize("axis", [0, 1, 2], ids=["runs", "steps", "links"])
def test_patterns_of_neighbouring_trials_are_independent(p, axis):
    width = 6 if p > 0.1 else 2
    live = np.moveaxis(trials(p, 96, 96, 96), axis, -1).reshape(-1, width)
    counts = np.bincount(live @ 2 ** np.arange(width), minlength=2**width)
    ones = np.bitwise_count(np.arange(2**width)).astype(int)
    expected = len(live) * p**ones * (1 - p) ** (width - ones)
    assert stats.chisquare(counts, expected).pvalue > ALPHA


def test_no_two_links_are_correlated():
    live = trials(0.3, 100, 200, 300).reshape(-1, 300)
    scores = np.corrcoef(live.T)[np.triu_indices(300, 1)] * len(live) ** 0.5
    assert abs(scores).max() < stats.norm.isf(ALPHA / 2 / len(scores))
    assert abs(scores.var() - 1) < stats.norm.isf(ALPHA / 2) * (2 / len(scores)) ** 0.5


def test_number_of_live_links_is_binomial():
    counts = trials(0.5, 200, 200, 1000).sum(axis=2).ravel()
    edges = stats.binom.ppf([0.001, 0.01, *np.arange(0.1, 1, 0.1), 0.99, 0.999], 1000, 0.5)
    expected = np.diff(stats.binom.cdf(edges, 1000, 0.5), prepend=0, append=1) * len(counts)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, counts)), expected).pvalue > ALPHA


def test_neighbouring_seeds_share_no_run():
    runs = [row.tobytes() for seed in range(20) for row in trials(0.5, 20, 1, 128, seed)]
    assert len(set(runs)) == 400
