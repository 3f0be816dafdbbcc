"""Simulated studies, whose true dials are known."""

import numpy as np
import pandas as pd

from opinion_model import Scenario, simulate


def study(network, groups, rounds, seed, **dials):
    """A long table. The groups are copies of the network, run side by side by the engine."""
    truth, size = network.with_settings(**dials), network.agents
    links = np.column_stack([truth.speakers, truth.listeners])
    per_agent = ("listen", "self_weight", "stubbornness", "confidence")
    everybody = Scenario(
        np.random.default_rng(seed).random(groups * size),
        np.concatenate([links + k * size for k in range(groups)]),
        weight=np.tile(truth.weight, groups),
        rule=truth.rule,
        **{dial: np.tile(getattr(truth, dial), groups) for dial in per_agent},
    )
    opinions = simulate(everybody, 1, seed, max_steps=rounds - 1).trajectory().opinions
    when, agent = np.indices(opinions.shape).reshape(2, -1)
    columns = {"group": agent // size, "id": np.array(truth.ids)[agent % size], "round": when + 1}
    return pd.DataFrame({**columns, "opinion": opinions.ravel()})
