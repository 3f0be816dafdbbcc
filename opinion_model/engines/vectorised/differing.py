"""In compiled code: the links and dials in which lanes differ, because of their `shares`.

Each answer comes in two versions, of which only the one for the batch at hand is compiled. An
integer has a bit for each lane.
"""

from typing import Any

import numpy as np

from .compiling import by_rule, inlined
from .lanes import bits, filled, flags, load, store, where
from .layout import CERTAIN, Array, Network, NoShares, Shares, Width


@inlined
def _inside(shares: Shares, tier: int, seat: Any) -> Any:
    return np.int64(shares.gates[np.uint64(1 + tier * shares.seats + seat)])


@inlined
def _open(shares: Shares, link: Any) -> Any:
    return np.int64(shares.gates[shares.gate_of[link]]) if len(shares.gate_of) else -1


@inlined
def _by_tier(shares: Shares, width: Width, usual: float, values: Array, seat: Any, at: Any) -> Any:
    value = filled(width, usual)
    for tier in range(len(values)):
        value = where(flags(width, _inside(shares, tier, seat)), values[tier, at], value)
    return value


@inlined
def _usual_coin(_: Any, width: Width, network: Network, agent: int, link: Any, word: Any) -> Any:
    return word <= network.thresholds[link]


@inlined
def _own_coin(
    shares: Shares, width: Width, network: Network, agent: int, link: Any, word: Any
) -> Any:
    live = word <= network.thresholds[link]
    for tier in range(len(shares.thresholds)):
        inside = _inside(shares, tier, agent)
        live = live & flags(width, ~inside) | (word <= shares.thresholds[tier, link]) & flags(
            width, inside
        )
    return live & flags(width, _open(shares, link))


@inlined
def _usual_weight(_: Any, width: Width, network: Network, link: Any) -> Any:
    return network.weight[link] if network.weighted else 1.0


@inlined
def _own_weight(shares: Shares, width: Width, network: Network, link: Any) -> Any:
    usual = _usual_weight(shares, width, network, link)
    return _by_tier(shares, width, usual, shares.weight, network.speakers[link], link)


@inlined
def _usual_chances(_: Any, width: Width, network: Network, agent: int, link: int) -> Any:
    if not (network.thresholds[link] and _usual_weight(_, width, network, link)):
        return 0, 0
    return -1, -1 if network.thresholds[link] == CERTAIN else 0


@inlined
def _own_chances(shares: Shares, width: Width, network: Network, agent: int, link: int) -> Any:
    usual = network.thresholds[link]
    may, must = -1 if usual else 0, -1 if usual == CERTAIN else 0
    for tier in range(len(shares.thresholds)):
        inside, threshold = _inside(shares, tier, agent), shares.thresholds[tier, link]
        may = may | inside if threshold else may & ~inside
        must = must | inside if threshold == CERTAIN else must & ~inside
    counts = _open(shares, link) & bits(_own_weight(shares, width, network, link) > 0.0)
    return may & counts, must & counts


@inlined
def _usual_dials(_: Any, width: Width, network: Network, agent: int) -> Any:
    return (
        filled(width, network.self_weight[agent]),
        filled(width, network.stubbornness[agent]),
        filled(width, network.confidence[agent]),
    )


@inlined
def _own_dials(shares: Shares, width: Width, network: Network, agent: int) -> Any:
    return (
        _by_tier(shares, width, network.self_weight[agent], shares.self_weight, agent, agent),
        _by_tier(shares, width, network.stubbornness[agent], shares.stubbornness, agent, agent),
        _by_tier(shares, width, network.confidence[agent], shares.confidence, agent, agent),
    )


@inlined
def _usual_noise(_: Any, width: Width, network: Network, agent: int) -> Any:
    return network.noise[agent]


@inlined
def _own_noise(shares: Shares, width: Width, network: Network, agent: int) -> Any:
    return _by_tier(shares, width, network.noise[agent], shares.noise, agent, agent)


@inlined
def _usual_noise_in(_: Any, network: Network, agent: int, lane: int) -> Any:
    return network.noise[agent]


@inlined
def _own_noise_in(shares: Shares, network: Network, agent: int, lane: int) -> Any:
    noise = network.noise[agent]
    for tier in range(len(shares.noise)):
        noise = shares.noise[tier, agent] if _inside(shares, tier, agent) >> lane & 1 else noise
    return noise


@inlined
def _everywhere(*_: Any) -> int:
    return -1


@inlined
def _own_present(shares: Shares, agent: Any) -> Any:
    return ~np.int64(shares.gates[shares.removed + agent]) if shares.removed else -1


@inlined
def _own_may_rest(shares: Shares) -> Any:
    return np.int64(shares.gates[-1])


@inlined
def _do_nothing(*_: Any) -> None:
    pass


@inlined
def _put_back(shares: Shares, width: Width, old: Array, new: Array) -> None:
    for agent in range(shares.seats if shares.removed else 0):
        is_there = flags(width, _own_present(shares, agent))
        store(new, agent, where(is_there, load(width, new, agent), load(width, old, agent)))


@inlined
def _take(shares: Shares, run: int, lane: int) -> None:
    for gate in range(len(shares.gates)):
        others = shares.gates[gate] & ~(1 << lane)
        shares.gates[gate] = others | np.int64(shares.run_gates[run, gate]) << lane


def _either(usual: Any, own: Any) -> Any:
    return by_rule({NoShares: usual, Shares: own})


shows_live = _either(_usual_coin, _own_coin)  # from the link's random word
weight_of = _either(_usual_weight, _own_weight)
chances_of = _either(_usual_chances, _own_chances)  # where a link may count, and where it must
dials_of = _either(_usual_dials, _own_dials)
noise_of = _either(_usual_noise, _own_noise)
noise_in_lane = _either(_usual_noise_in, _own_noise_in)
present_in = _either(_everywhere, _own_present)
may_rest = _either(_everywhere, _own_may_rest)
put_back_removed = _either(_do_nothing, _put_back)  # it is cheaper to let them step with the rest
take_share = _either(_do_nothing, _take)  # as a lane takes on a run
