"""The draws of NumPy's SFC64 generator, for a loop that takes thousands at once and holds its state in registers.

Nearly every draw ends in the first test of its ziggurat, which is done here. For any other, the state goes back to the
generator, which makes that draw itself. So the numbers are the generator's own, bit for bit.
"""

import math
from typing import Any

import numpy as np
from numba.np.random._constants import ke_double, ki_double, we_double, wi_double

from .compiler import inlined
from .intrinsics import load_state, store_state

Words = tuple[Any, Any, Any, Any]
"""The generator's state, from `taken` until it is `given_back`."""
_BYTE, _ONE = np.uint64(255), np.uint64(1)
_MANTISSA = np.uint64((1 << 52) - 1)


@inlined
def taken(rng: Any) -> Words:
    source = rng.bit_generator
    return load_state(source, 0), load_state(source, 1), load_state(source, 2), load_state(source, 3)


@inlined
def given_back(rng: Any, words: Words) -> None:
    for place in range(4):
        store_state(rng.bit_generator, place, words[place])


@inlined
def uniform(words: Words) -> tuple[float, Words]:
    bits, words = _next(words)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53, words


@inlined
def exponential(rng: np.random.Generator, words: Words) -> tuple[float, Words]:
    bits, after = _next(words)
    layer, along = bits >> np.uint64(3) & _BYTE, bits >> np.uint64(11)
    if along < ke_double[layer]:
        return np.int64(along) * we_double[layer], after
    given_back(rng, words)
    return rng.standard_exponential(), taken(rng)


@inlined
def gamma(rng: np.random.Generator, words: Words, shape: float) -> tuple[float, Words]:
    """By Marsaglia and Tsang's method, for a shape of 1 or more."""
    bits, after = _next(words)
    layer, along = bits & _BYTE, bits >> np.uint64(9) & _MANTISSA
    normal = np.int64(along) * wi_double[layer] * (1 - 2 * np.int64(bits >> np.uint64(8) & _ONE))
    mode = shape - 1 / 3
    root = 1 + 1 / math.sqrt(9 * mode) * normal
    if shape > 1 and along < ki_double[layer] and root > 0:
        cube, (luck, after) = root * root * root, uniform(after)
        if luck < 1 - 0.0331 * (normal * normal) * (normal * normal):
            return mode * cube, after
        if math.log(luck) < 0.5 * normal * normal + mode * (1 - cube + math.log(cube)):
            return mode * cube, after
    given_back(rng, words)
    return rng.standard_gamma(shape), taken(rng)


@inlined
def _next(words: Words) -> tuple[Any, Words]:
    a, b, c, count = words
    bits = a + b + count
    turned = c << np.uint64(24) | c >> np.uint64(40)
    return bits, (b ^ b >> np.uint64(11), c + (c << np.uint64(3)), turned + bits, count + _ONE)
