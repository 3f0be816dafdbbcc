"""The one random stream. Changing it would change every published result.

With ``child(key, i)`` output i of SplitMix64 seeded with ``key``, and arithmetic modulo 2⁶⁴::

    run key    = child(child(seed, 0), run)
    mask       = child(run key, 2 step) with its lowest bit cleared
    multiplier = child(run key, 2 step + 1) with its lowest bit set
    code       = child(0, link) with its lowest bit set
    link is live  ⇔  (code xor mask) × multiplier  ≤  min(⌊p 2⁶⁴⌋, 2⁶⁴ − 1)

A trial thus costs one multiplication. The product is odd, so p = 0 is never live and p = 1 always.
Runs, steps and links count from 0; step k takes opinions from time k to time k + 1, and links
are ordered by listener, then speaker. Those that agents add follow, in the order of their making.
One that an event adds is link 2⁶² + 2³¹ listener + speaker, where the source of campaign k, from 0,
is agent n + k.

The other rules also draw numbers in [0, 1), each purpose from its own child of the seed::

    draw k of a step = ⌊child(child(child(child(seed, purpose), run), step), k) / 2¹²⌋ / 2⁵²

With CHOICES, draws 2i and 2i + 1 say whom agent i copies, and whether it returns to its start. With
MEETINGS, draws 4m … 4m + 3 give meeting m its agent, its link, and whether that link and its
reverse are live. With TURNS, draw k says which of places 0 … k agent k takes in the order of turns;
whoever stood there moves to place k.

With NOISE, draw i is agent i's; in meetings, draws 2m and 2m + 1 are the caller's and its
partner's. A draw d below the agent's noise u gives it the starting opinion of agent ⌊d / u × n⌋.

A run's fresh opinions come from the words child(child(child(seed, FRESH_OPINIONS), run), i): each
becomes agent i's draw, or their order shuffles the given opinions. Its fresh network has the seed
⌊child(child(seed, FRESH_NETWORKS), run) / 2⌋. A share of the agents is those with the lowest words
child(child(child(seed, SHARES), run), i).
"""

import secrets
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opinion_model.basics.arrays import Flags, Floats, Ints
from opinion_model.basics.errors import whole_number

GAMMA = 0x9E3779B97F4A7C15
FIRST_MULTIPLIER = 0xBF58476D1CE4E5B9
SECOND_MULTIPLIER = 0x94D049BB133111EB
LARGEST_SEED = 2**63 - 1  # TOML's largest integer
_WORD = 2**64 - 1

# Which child of a seed feeds what, so that one number can seed all of them independently.
RUNS, NETWORKS, OPINIONS, CHOICES, MEETINGS, TURNS, NOISE, FRESH_OPINIONS, FRESH_NETWORKS = range(9)
SHARES, DESIGNS = 9, 10


def child(key: int, index: Any) -> Any:
    """Output ``index`` (an int or an array of uint64) of SplitMix64 seeded with ``key``."""
    word = (key + (index + 1) * GAMMA) & _WORD
    word = (word ^ (word >> 30)) * FIRST_MULTIPLIER & _WORD
    word = (word ^ (word >> 27)) * SECOND_MULTIPLIER & _WORD
    return word ^ (word >> 31)


def choose_seed(*candidates: int | None) -> int:
    """The first seed that is given, checked; or a fresh one short enough to type."""
    for seed in candidates:
        if seed is not None:
            return whole_number("seed", seed, 0, LARGEST_SEED)
    return secrets.randbelow(10**9)


def thresholds(probability: Floats) -> NDArray[np.uint64]:
    limits = (probability % 1 * 2.0**64).astype(np.uint64)
    limits[probability == 1] = _WORD
    return limits


def link_codes(links: int) -> NDArray[np.uint64]:
    return child(0, np.arange(links, dtype=np.uint64)) | 1


def event_codes(speakers: Ints, listeners: Ints) -> NDArray[np.uint64]:
    return child(0, (2**62 + (listeners.astype(np.int64) << 31) + speakers).astype(np.uint64)) | 1


class LinkStream:
    """Which links are live in each step of one run."""

    def __init__(
        self, probability: Floats, seed: int, run: int, codes: Callable[[int], Any] = link_codes
    ) -> None:
        self._thresholds = thresholds(probability)
        self._codes_of, self._codes = codes, codes(len(probability))
        self.switch(seed, run)

    def switch(self, seed: int, run: int) -> None:
        self._key = child(child(seed, RUNS), run)

    def make_room(self, links: int) -> None:
        """For that many links, or more. Those that are new are never live, to begin with."""
        if links > len(self._codes):
            self._codes = self._codes_of(2 * links)
            self._thresholds = np.pad(self._thresholds, (0, 2 * links - len(self._thresholds)))

    def set_probability(self, link: int, probability: float) -> None:
        self._thresholds[link] = min(int(probability * 2.0**64), _WORD)

    def is_live(self, step: int, link: int) -> bool:
        mask, multiplier = child(self._key, 2 * step) & ~1, child(self._key, 2 * step + 1) | 1
        return (int(self._codes[link]) ^ mask) * multiplier & _WORD <= int(self._thresholds[link])

    def live(self, step: int) -> Flags:
        mask, multiplier = child(self._key, 2 * step) & ~1, child(self._key, 2 * step + 1) | 1
        return (self._codes ^ np.uint64(mask)) * np.uint64(multiplier) <= self._thresholds


def draws(seed: int, purpose: int, run: int, step: int, count: int) -> Floats:
    key = child(child(child(seed, purpose), run), step)
    return (child(key, np.arange(count, dtype=np.uint64)) >> 12) / 2.0**52


def turn_order(seed: int, run: int, step: int, agents: int) -> list[int]:
    order = list(range(agents))
    for k, draw in enumerate(draws(seed, TURNS, run, step, agents).tolist()):
        place = int(draw * (k + 1))
        order[k], order[place] = order[place], k
    return order


class Uniforms:
    """Numbers strictly between 0 and 1 for generators, the same under every NumPy version."""

    def __init__(self, seed: int, purpose: int) -> None:
        self._key = child(seed, purpose)
        self._used = 0
        self._waiting: list[float] = []

    def take(self, count: int) -> Floats:
        words = child(self._key, np.arange(self._used, self._used + count, dtype=np.uint64))
        self._used += count
        return ((words >> 12) + 0.5) / 2.0**52

    def below(self, bound: int) -> int:
        """One whole number from 0 to ``bound`` − 1."""
        if not self._waiting:
            self._waiting = self.take(4096).tolist()
        return int(self._waiting.pop() * bound)
