import numpy as np
from hypothesis import strategies as st


@st.composite
def _skewed(draw):
    """Long enough to fill queues and cross estimates, which short lists seldom do."""
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))
    library, length = draw(st.integers(2, 60)), draw(st.integers(50, 700))
    weights = np.arange(1, library + 1) ** -draw(st.sampled_from([0.0, 0.7, 1.3]))
    drift = np.arange(length) // draw(st.sampled_from([15, 100, 1000]))
    return ((rng.choice(library, length, p=weights / weights.sum()) + drift) % library).tolist()


requests = st.lists(st.integers(0, 9), min_size=1, max_size=80) | _skewed()
capacities = st.integers(1, 6) | st.integers(1, 40)


@st.composite
def sized_requests(draw):
    items = draw(requests)
    sizes = np.random.default_rng(draw(st.integers(0, 1000))).choice([0, 1, 2, 5, 13, 40], len(items))
    return items, sizes.tolist()
