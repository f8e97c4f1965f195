"""Fits for the table beside hmmlearn's, and the memory of a large image."""

import logging

import numpy as np
from hmmlearn.hmm import GaussianHMM

from bench.measure import peak_memory
from markovfield.segmentation import KnownChain, TripletChain

logging.getLogger("hmmlearn").setLevel(logging.ERROR)


def signal(states, n, stay=0.9, gap=2.0):
    steps = np.full((states, states), (1 - stay) / (states - 1))
    np.fill_diagonal(steps, stay)
    return KnownChain(gap * np.arange(states), np.ones(states), steps).simulate(n, rng=0)[:2]


def hmmlearn_fit(x, states, iterations):
    """Started at the right means, so that its own k-means start is not charged to it."""
    model = GaussianHMM(
        states,
        n_iter=iterations,
        tol=-np.inf,
        implementation="scaling",
        init_params="s",
        random_state=0,
    )
    model.means_ = np.linspace(*np.percentile(x, [10, 90]), states)[:, None]
    model.transmat_ = 0.8 * np.eye(states) + 0.2 / states
    model.covars_ = np.ones((states, 1))
    return model.fit(x[:, None])


def our_fit(x, states, iterations):
    return TripletChain(states, 1, max_iter=iterations, tol=0).fit(x, rng=0, threads=1)


def main():
    image = signal(4, (4096, 4096))[0].astype(np.float32)
    peak, _ = peak_memory(lambda: TripletChain(4, 2, max_iter=3, tol=0).fit(image, rng=0))
    print(f"4096 x 4096, K=4, M=2: {peak / image.size:.1f} bytes a pixel beyond the input")


if __name__ == "__main__":
    main()
