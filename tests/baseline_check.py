"""Runs every kernel table once. CI runs it on an emulated processor that has no AVX."""

import numpy as np

from markovfield import _core, segmentation

assert _core.active_isa().name == "baseline"
rng = np.random.default_rng(0)
truth = np.kron([[1, 2], [2, 1]], np.ones((16, 16), int))
image = truth + rng.normal(0, 0.1, truth.shape)
for model in [
    segmentation.TripletChain(2),
    segmentation.PottsMixture(2),
    segmentation.ReversibleJump(),
    segmentation.InfinitePottsMixture(),
]:
    assert np.array_equal(model.fit(image, rng=0).labels, truth), model
print("the baseline kernels ran")
