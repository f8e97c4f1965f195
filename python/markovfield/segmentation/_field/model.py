"""What the three models on a Potts lattice share: exact sampling."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from markovfield import _core
from markovfield._base import checks
from markovfield._base.errors import ConvergenceWarning, InputError, warn
from markovfield._base.provenance import traced
from markovfield._base.run import Progress, Rng, running, seed_from, seeds_from
from markovfield._formats.images.image import ChannelAxis
from markovfield.segmentation._common.segmenter import ResultT, Segmenter
from markovfield.segmentation._scene.scene import ImageLike, Scene, checked_scene

from .draws import Draws


class Schedule(NamedTuple):
    burn_in: int
    n_draws: int
    seed: int


class FieldModel(Segmenter[ResultT]):
    @traced
    def sample(
        self,
        image: ImageLike,
        n_draws: int,
        mask: ImageLike | None = None,
        *,
        n_chains: int = 1,
        burn_in: int = 100,
        channel_axis: ChannelAxis = "auto",
        spacing: ArrayLike | None = None,
        edge_weights: ArrayLike | None = None,
        rng: Rng = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Draws:
        """Draw label maps from the posterior that the model's docstring states, by exact MCMC.

        The image is used as it is, with no despeckling. Chains that have not mixed give a warning.

        Parameters
        ----------
        image, mask, channel_axis, spacing, edge_weights, rng, threads, progress
            As for `fit`.
        n_draws : int
            Sweeps to keep from each chain.
        n_chains : int
            Independent chains, run in parallel. Where the number of classes is free, they start
            from different numbers.
        burn_in : int
            Sweeps to discard first.

        Returns
        -------
        Draws
        """
        n_draws = checks.integer("n_draws", n_draws)
        n_chains = checks.integer("n_chains", n_chains, 1, 1024)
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
        seed, *start_seeds = seeds_from(seed_from(rng), n_chains + 1)
        with running(threads, progress, "Sampling") as run:
            draws = self._sample(scene, start_seeds, Schedule(burn_in, n_draws, seed), run)
        splits_tried, splits, merges_tried, merges = draws.moves
        rates = {}
        if splits_tried:
            rates["split"] = splits / splits_tried
        if merges_tried:
            rates["merge"] = merges / merges_tried
        labels = draws.labels.reshape(-1, *scene.shape[1:])
        least, most = self._class_range
        result = Draws(labels, draws.n_classes, draws.trace, n_chains, rates, least < most)
        if result.r_hat is not None and result._doubt:
            warn(result._doubt, ConvergenceWarning)
        return result

    @property
    def _class_range(self) -> tuple[int, int]:
        """The fewest and the most classes."""
        raise NotImplementedError

    def _dispersed(self, starts: np.ndarray) -> np.ndarray:
        """Chains that start at one count and stay there would seem to agree. So after the first,
        they start in turn with half as many classes and with twice as many."""
        (least, most), dispersed = self._class_range, starts.copy()
        for chain, labels in enumerate(starts[1:], 1):
            count = int(labels.max())
            if chain % 2 and count > least:
                dispersed[chain] = -(-labels.astype(int) * max(count // 2, least) // count)
                continue
            for k in range(1, min(count, most - count) + 1):
                members = np.flatnonzero(labels == k)
                dispersed[chain, members[: len(members) // 2]] = dispersed[chain].max() + 1
        return dispersed

    def _sample(
        self, scene: Scene, start_seeds: list[int], schedule: Schedule, run: _core.Run
    ) -> _core.Draws:
        """One sampler from each of the seeds' starts."""
        raise NotImplementedError
