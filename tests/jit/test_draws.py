"""The draws that are made in registers, held to NumPy's own."""

import numba
import numpy as np

from tracekit.jit import draws


@numba.njit
def draw(rng, shapes, found):
    words = draws.taken(rng)
    for t in range(len(shapes)):
        found[t, 0], words = draws.exponential(rng, words)
        found[t, 1], words = draws.gamma(rng, words, shapes[t])
        found[t, 2], words = draws.uniform(words)
    draws.given_back(rng, words)


def test_the_draws_and_the_state_are_the_generators_own():
    """Enough of them to take each rare way: the ziggurats' wedges and tails, and a gamma that is turned down."""
    ours, numpys = (np.random.Generator(np.random.SFC64(5)) for _ in range(2))
    shapes = np.resize([1, 1.0001, 1.5, 2, 30, 1e6], 60_000)
    draw(ours, shapes, found := np.empty((len(shapes), 3)))
    expected = [(numpys.standard_exponential(), numpys.standard_gamma(shape), numpys.random()) for shape in shapes]
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert ours.random() == numpys.random()
