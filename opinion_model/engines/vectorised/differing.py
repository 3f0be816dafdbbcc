"""In compiled code: the links and dials in which lanes differ, because of their `shares`.

Each answer comes in two versions, of which only the one for the batch at hand is compiled. An
integer has a bit for each lane.
"""

from typing import Any

import numpy as np

from .compiling import by_rule, inlined
from .lanes import bits, filled, flags, load, store, where
from .layout import CERTAIN, Array, Network, NoShares, Shares, Tier, Width


@inlined
def _inside(shares: Shares, tier: Tier, seat: Any) -> Any:
    return np.int64(shares.gates[np.uint64(tier.first_gate + seat)])


@inlined
def _open(shares: Shares, link: Any) -> Any:
    return np.int64(shares.gates[shares.gate_of[link]]) if len(shares.gate_of) else -1


@inlined
def _usual_coin(_: Any, width: Width, network: Network, agent: int, link: Any, word: Any) -> Any:
    return word <= network.thresholds[link]


@inlined
def _own_coin(
    shares: Shares, width: Width, network: Network, agent: int, link: Any, word: Any
) -> Any:
    threshold = filled(width, network.thresholds[link])
    for k in range(1, len(shares.of_listen)):
        tier = shares.of_listen[k]
        inside = flags(width, _inside(shares, tier, agent))
        threshold = where(inside, tier.thresholds[link], threshold)
    return (word <= threshold) & flags(width, _open(shares, link))


@inlined
def _usual_weight(_: Any, width: Width, network: Network, link: Any) -> Any:
    return network.weight[link] if network.weighted else 1.0


@inlined
def _own_weight(shares: Shares, width: Width, network: Network, link: Any) -> Any:
    weight = filled(width, _usual_weight(shares, width, network, link))
    for k in range(1, len(shares.of_trust)):
        tier = shares.of_trust[k]
        inside = flags(width, _inside(shares, tier, network.speakers[link]))
        weight = where(inside, tier.weight[link], weight)
    return weight


@inlined
def _usual_chances(_: Any, width: Width, network: Network, agent: int, link: int) -> Any:
    if not (network.thresholds[link] and _usual_weight(_, width, network, link)):
        return 0, 0
    return -1, -1 if network.thresholds[link] == CERTAIN else 0


@inlined
def _own_chances(shares: Shares, width: Width, network: Network, agent: int, link: int) -> Any:
    usual = network.thresholds[link]
    may, must = -1 if usual else 0, -1 if usual == CERTAIN else 0
    for k in range(1, len(shares.of_listen)):
        tier = shares.of_listen[k]
        inside = _inside(shares, tier, agent)
        may = may | inside if tier.thresholds[link] else may & ~inside
        must = must | inside if tier.thresholds[link] == CERTAIN else must & ~inside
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
    self_weight, held, confidence = _usual_dials(shares, width, network, agent)
    for k in range(1, len(shares.of_dials)):
        tier = shares.of_dials[k]
        inside = flags(width, _inside(shares, tier, agent))
        self_weight = where(inside, tier.self_weight[agent], self_weight)
        held = where(inside, tier.stubbornness[agent], held)
        confidence = where(inside, tier.confidence[agent], confidence)
    return self_weight, held, confidence


@inlined
def _usual_noise(_: Any, width: Width, network: Network, agent: int) -> Any:
    return network.noise[agent]


@inlined
def _own_noise(shares: Shares, width: Width, network: Network, agent: int) -> Any:
    noise = filled(width, network.noise[agent])
    for k in range(1, len(shares.of_dials)):
        tier = shares.of_dials[k]
        noise = where(flags(width, _inside(shares, tier, agent)), tier.noise[agent], noise)
    return noise


@inlined
def _usual_noise_in(_: Any, network: Network, agent: int, lane: int) -> Any:
    return network.noise[agent]


@inlined
def _own_noise_in(shares: Shares, network: Network, agent: int, lane: int) -> Any:
    noise = network.noise[agent]
    for k in range(1, len(shares.of_dials)):
        if _inside(shares, shares.of_dials[k], agent) >> lane & 1:
            noise = shares.of_dials[k].noise[agent]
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
    for agent in range(len(new) if shares.removed else 0):
        is_there = flags(width, _own_present(shares, agent))
        store(new, agent, where(is_there, load(width, new, agent), load(width, old, agent)))


@inlined
def _take(shares: Shares, run: int, lane: int) -> None:
    for gate in range(len(shares.gates)):
        others = shares.gates[gate] & ~(1 << lane)
        shares.gates[gate] = others | np.int64(shares.run_gates[run, gate]) << lane


def _either(usual: Any, own: Any) -> Any:
    return by_rule({NoShares: usual, Shares: own}, forceinline=True)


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
