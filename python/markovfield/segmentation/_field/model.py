"""What the three models on a Potts lattice share: exact sampling."""

from typing import Any, NamedTuple

import numpy as np

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import InputError
from markovfield._base.run import Progress, running, seed_from
from markovfield._formats.images.image import ChannelAxis
from markovfield.segmentation._common.segmenter import ResultT, Segmenter
from markovfield.segmentation._scene.scene import Scene, checked_scene

from .draws import Draws


class Chains(NamedTuple):
    schedule: tuple[int, int, int]  # sweeps to discard, sweeps to keep, and their seed
    start_seeds: list[int]  # one for each chain


class FieldModel(Segmenter[ResultT]):
    def sample(
        self,
        image: Any,
        n_draws: int,
        mask: Any = None,
        *,
        n_chains: int = 1,
        burn_in: int = 100,
        channel_axis: ChannelAxis = "auto",
        spacing: Any = None,
        edge_weights: Any = None,
        rng: Any = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Draws:
        """Draw label maps from the posterior that the model's docstring states, by exact MCMC.

        The image is used as it is, with no despeckling.

        Parameters
        ----------
        image, mask, channel_axis, spacing, edge_weights, rng, threads, progress
            As for `fit`.
        n_draws : int
            Sweeps to keep from each chain.
        n_chains : int
            Independent chains, run in parallel.
        burn_in : int
            Sweeps to discard first.

        Returns
        -------
        Draws
        """
        n_draws, n_chains = (
            checks.integer("n_draws", n_draws),
            checks.integer("n_chains", n_chains, 1, 1024),
        )
        burn_in = checks.integer("burn_in", burn_in, 0)
        if getattr(self, "shading", 0):
            raise InputError(
                "sample has no shading field; divide the image by a fit's shading first"
            )
        scene = checked_scene(image, mask, channel_axis, spacing, edge_weights)
        self._check_scene(scene)
        checks.memory(
            n_chains * n_draws * (scene.data[0].size + 24), "this sample", "take fewer draws"
        )
        seeds = np.random.default_rng(seed_from(rng)).integers(2**63, size=n_chains + 1).tolist()
        with running(threads, progress, "Sampling") as run:
            record = self._sample(scene, Chains((burn_in, n_draws, seeds[0]), seeds[1:]), run)
        counts = np.reshape(record["moves"], (2, 2)).tolist()
        rates = {
            move: done / tried
            for move, (tried, done) in zip(("split", "merge"), counts, strict=True)
            if tried
        }
        labels = record["labels"].reshape(-1, *scene.shape[1:])
        return Draws(labels, record["n_classes"], record["trace"], n_chains, rates)

    def _sample(self, scene: Scene, chains: Chains, run: _core.Run) -> dict[str, Any]:
        """The core's record of the chains."""
        raise NotImplementedError
