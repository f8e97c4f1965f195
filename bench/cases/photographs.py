"""Photographs of the Berkeley Segmentation Data Set, with the boundaries that people drew."""

import numpy as np

from markovfield.segmentation import read_image
from markovfield.segmentation.metrics import BoundaryScore, boundary_score


def load(folder):
    return [
        (read_image(path).data, dict(np.load(path.with_suffix(".npz"))))
        for path in sorted(folder.glob("*.jpg"))
    ]


def pooled(boundaries, photographs):
    pairs = zip(boundaries, photographs, strict=True)
    return sum(
        (boundary_score(found, drawn["boundaries"]) for found, (_, drawn) in pairs), BoundaryScore()
    )
