"""In compiled code: the links and dials in which lanes differ, because of their `shares`."""

from typing import Any

import numpy as np

from .compiling import by_rule, inlined
from .lanes import filled, flags, load
from .layout import Network, NoShares, Shares, Width


@inlined
def _always_open(shares: NoShares, width: Width, link: Any) -> Any:
    return flags(width, -1)


@inlined
def _open(shares: Shares, width: Width, link: Any) -> Any:
    return flags(width, np.int64(shares.gates[shares.gate_of[link]]) if len(shares.gates) else -1)


@inlined
def _usual_dials(shares: Any, width: Width, network: Network, agent: int) -> Any:
    return (
        filled(width, network.self_weight[agent]),
        filled(width, network.stubbornness[agent]),
        filled(width, network.confidence[agent]),
    )


@inlined
def _own_dials(shares: Shares, width: Width, network: Network, agent: int) -> Any:
    own, row = shares.dials, 3 * agent
    if not len(own):
        return _usual_dials(shares, width, network, agent)
    return load(width, own, row), load(width, own, row + 1), load(width, own, row + 2)


@inlined
def _take_nothing(shares: NoShares, run: int, lane: int) -> None:
    pass


@inlined
def _take(shares: Shares, run: int, lane: int) -> None:
    for gate in range(len(shares.gates)):
        others = shares.gates[gate] & ~(1 << lane)
        shares.gates[gate] = others | np.int64(shares.run_gates[run, gate]) << lane
    for row in range(len(shares.dials)):
        shares.dials[row, lane] = shares.run_dials[run, row]


is_open = by_rule({NoShares: _always_open, Shares: _open})  # whether each lane's run has that link
dials_of = by_rule({NoShares: _usual_dials, Shares: _own_dials})
take_share = by_rule({NoShares: _take_nothing, Shares: _take})  # as a lane takes on a run
