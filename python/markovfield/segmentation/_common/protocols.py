"""What plots and tiles need of the models and results that stand above them."""

from typing import Protocol, Self

import numpy as np

from markovfield._base.files import PathLike
from markovfield._base.result import Facts
from markovfield._base.run import Progress
from markovfield._formats.images.image import Geometry
from markovfield.segmentation._scene.pixels import Pixels
from markovfield.segmentation._scene.scene import Scene


class Model(Protocol):
    """A segmenter."""

    def _check_scene(self, scene: Scene) -> None: ...


class Fit(Protocol):
    """A `Segmentation`."""

    @property
    def model(self) -> Model: ...
    @property
    def labels(self) -> np.ndarray: ...
    @property
    def means(self) -> np.ndarray: ...
    @property
    def n_classes(self) -> int: ...
    @property
    def geometry(self) -> Geometry: ...
    @property
    def uncertainty(self) -> np.ndarray: ...
    @property
    def _pixels(self) -> Pixels: ...

    def _predict_scene(
        self, scene: Scene, seed: int, threads: int | None, progress: Progress
    ) -> Self: ...
    def save(self, path: PathLike) -> None: ...
    def _maps(self) -> dict[str, np.ndarray]: ...
    def _without_pixels(self) -> "Fit": ...
    def _tabulate(self, facts: Facts) -> str: ...
    def _describe(
        self, shape: tuple[int, ...], counts: np.ndarray, geometry: Geometry
    ) -> Facts: ...
