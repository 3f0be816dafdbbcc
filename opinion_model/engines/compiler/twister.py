"""Python's Mersenne Twister (Matsumoto and Nishimura, 1998), which is ``self.random``.

Its array has the 624 words, then how many of them are used, then how often they were renewed, then
the words as they are handed out.
"""

import math
from typing import Any

from numba.cpython.unsafe.numbers import leading_zeros

from opinion_model.engines.vectorised.compiling import inlined, inner

from .runtime import Pointer, require

WORDS = 624
USED, RENEWALS, TEMPERED, SIZE = WORDS, WORDS + 1, WORDS + 2, 2 * WORDS + 2
_LOW = 0xFFFFFFFF


@inner
def seed_twister(twister: Pointer, seed: int) -> None:
    """As ``random.Random(seed)`` does, for a seed below 2³²."""
    twister[0] = 19650218
    for k in range(1, WORDS):
        twister[k] = (1812433253 * (twister[k - 1] ^ twister[k - 1] >> 30) + k) & _LOW
    k = 1
    for turn in range(2 * WORDS - 1):
        before = twister[k - 1] ^ twister[k - 1] >> 30
        if turn < WORDS:
            twister[k] = ((twister[k] ^ before * 1664525) + seed) & _LOW
        else:
            twister[k] = ((twister[k] ^ before * 1566083941) - k) & _LOW
        k += 1
        if k == WORDS:
            twister[0], k = twister[WORDS - 1], 1
    twister[0], twister[USED], twister[RENEWALS] = 0x80000000, WORDS, 0


@inlined
def _twisted(one: int, following: int, far: int) -> int:
    joined = one & 0x80000000 | following & 0x7FFFFFFF
    return far ^ joined >> 1 ^ -(joined & 1) & 0x9908B0DF


@inner
def _renew(twister: Pointer) -> None:
    for k in range(WORDS - 397):
        twister[k] = _twisted(twister[k], twister[k + 1], twister[k + 397])
    for k in range(WORDS - 397, WORDS - 1):
        twister[k] = _twisted(twister[k], twister[k + 1], twister[k + 397 - WORDS])
    twister[WORDS - 1] = _twisted(twister[WORDS - 1], twister[0], twister[396])
    twister[USED] = 0
    twister[RENEWALS] += 1
    for k in range(WORDS):
        twister[TEMPERED + k] = tempered(twister[k])


@inlined
def tempered(word: Any) -> Any:
    word = word ^ word >> 11
    word = word ^ word << 7 & 0x9D2C5680
    word = word ^ word << 15 & 0xEFC60000
    return word ^ word >> 18


@inlined
def _word(twister: Pointer) -> int:
    if twister[USED] == WORDS:
        _renew(twister)
    twister[USED] += 1
    return twister[TEMPERED - 1 + twister[USED]]


@inlined
def uniform(twister: Pointer) -> float:
    used = twister[USED]
    if used < WORDS - 1:
        high, low, twister[USED] = twister[TEMPERED + used], twister[TEMPERED + used + 1], used + 2
    else:
        high, low = _word(twister), _word(twister)
    return ((high >> 5) * 67108864 + (low >> 6)) * 2.0**-53


@inlined
def below(twister: Pointer, bound: int) -> int:
    """Draws as many bits as ``bound`` has, until they make less than it."""
    require(0 < bound <= _LOW)
    spare = leading_zeros(bound) - 32  # type: ignore[call-arg]
    drawn = _word(twister) >> spare
    while drawn >= bound:
        drawn = _word(twister) >> spare
    return drawn


@inner
def normal(twister: Pointer, spare: Pointer) -> float:
    """Box and Muller's method makes two, of which the second waits in ``spare``."""
    drawn, spare[0] = spare[0], math.nan
    if math.isnan(drawn):
        angle = uniform(twister) * (2.0 * math.pi)
        radius = math.sqrt(-2.0 * math.log(1.0 - uniform(twister)))
        drawn, spare[0] = math.cos(angle) * radius, math.sin(angle) * radius
    return drawn
