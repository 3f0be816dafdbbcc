"""What fresh starts and noise cost, on one core with 1,000 agents."""

from functools import partial

import numpy as np

from benchmarks.measuring import best_rates, header, one_core, row
from benchmarks.rules import ours, sponet_voter
from opinion_model import Scenario, simulate

NETWORK = {"size": 1000, "attach": 5, "listen": 0.3}
RUNS, STEPS, NOISE = 512, 100, 0.05


def of_set_length(scenario: Scenario) -> float:
    """Noisy runs never end, so both kinds take the same number of steps."""
    simulate(scenario, RUNS, 1, workers=1, steps=STEPS, progress=False)
    return RUNS * STEPS * scenario.agents


def fresh_networks(runs: int) -> int:
    scenario = Scenario.generate("barabasi-albert", fresh="network", **NETWORK)
    return simulate(scenario, runs, 1, workers=1, progress=False).runs


def networks_by_hand(runs: int) -> int:
    for seed in range(runs):
        scenario = Scenario.generate("barabasi-albert", network_seed=seed, **NETWORK)
        simulate(scenario, 1, 1, workers=1, progress=False)
    return runs


@one_core()
def main() -> None:
    base = Scenario.generate("barabasi-albert", opinions="uniform", **NETWORK)
    two = np.random.default_rng(0).integers(0, 2, base.agents)
    voter = base.with_settings(rule="copy", listen=1, opinions=two)
    header("rule", "million updates a second", "with fresh opinions", f"with noise {NOISE}")
    for name, scenario in (
        ("`average`, drawn opinions", base),
        ("`average`, shuffled", base.with_settings(opinions="ramp")),
        ("`copy`", voter),
        ("`median`, two opinions", base.with_settings(rule="median", opinions=two)),
        ("`pairs`", base.with_settings(rule="pairs", listen=1, confidence=0.2)),
    ):
        fresh, noisy = scenario.with_settings(fresh="opinions"), scenario.with_settings(noise=NOISE)
        plain, afresh = best_rates(*(partial(ours, x, RUNS, STEPS) for x in (scenario, fresh)))
        quiet, loud = best_rates(*(partial(of_set_length, x) for x in (scenario, noisy)))
        row(name, f"{plain / 1e6:.0f}", f"{afresh / plain:.0%}", f"{loud / quiet:.0%}")
    noisy = voter.with_settings(noise=NOISE)
    mine, theirs = best_rates(partial(of_set_length, noisy), sponet_voter(noisy, NOISE))
    print(f"\nThe noisy voter is {mine / theirs:.1f} times SPoNet's.")
    fresh, by_hand = best_rates(partial(fresh_networks, 40), partial(networks_by_hand, 40))
    print(f"A run on a fresh network takes {by_hand / fresh:.0%} of generating one and one run.")
