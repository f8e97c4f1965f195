"""The number of classes in several channels. Classes that overlap along one axis of colour may
part along another, so peaks are sought in one class, or one pair of classes, at a time."""

import dataclasses

import numpy as np

from markovfield import _core
from markovfield.segmentation._common.labels import count_labels
from markovfield.segmentation._potts.solution import Solution, class_distances
from markovfield.segmentation._scene.pixels import Pixels

from .blurred import along, blurred_values, principal_grey
from .count import Peaks

_LEAST_CORE = 200  # pixels


def _within(grey: Pixels, mask: np.ndarray) -> Pixels:
    values = grey.values * mask.reshape(grey.values.shape)
    return dataclasses.replace(grey, values=values, mask=mask.reshape(grey.shape))


def _core_of(members: np.ndarray, pixels: Pixels, run: _core.Run) -> np.ndarray | None:
    """Near its edge a class is mixed with others, and each mixture would make a peak."""
    cover = dataclasses.replace(pixels, values=members.reshape(1, *pixels.values.shape[1:]))
    core = members & (blurred_values(cover, 2, run).ravel() > 0.9)
    return core if np.count_nonzero(core) >= _LEAST_CORE else None


def split_by_colour(
    pixels: Pixels, field: _core.Field, n_classes: int, coarseness: float, most: int, run: _core.Run
) -> int:
    """Split the field's classes at the peaks along their own principal axes; return how many
    there then are."""
    labels, guide = field.labels(), blurred_values(pixels, 1.4, run)
    pending = list(range(1, n_classes + 1))
    while pending and n_classes < most:
        label = pending.pop(0)
        members = labels == label
        if (core := _core_of(members, pixels, run)) is None:
            continue
        grey, _ = principal_grey(
            dataclasses.replace(pixels, mask=core.reshape(pixels.shape)), guide
        )
        # So many looks would each have their chance of a false peak.
        peaks = Peaks(_within(grey, core), 2 * coarseness, most - n_classes + 1, run)
        if len(peaks.levels) < 2:
            continue
        peaks.label(_within(grey, members), field, run)
        names = np.array([0, label, *range(n_classes + 1, n_classes + len(peaks.levels))], np.uint8)
        labels[members] = names[field.labels()[members]]
        pending += names[1:].tolist()
        n_classes += len(peaks.levels) - 1
    field.set_labels(labels, n_classes)
    return n_classes


def join_halves(
    solution: Solution, pixels: Pixels, coarseness: float, run: _core.Run
) -> np.ndarray:
    """The labels, once classes that a cut along one axis had halved are whole again."""
    labels, means = solution.labels.copy(), solution.classes.means
    distances = class_distances(solution.classes)
    untouched = count_labels(labels, solution.n_classes) > 0
    # The halves of a normal class lie 2.7 of their own standard deviations apart.
    for a, b in sorted(zip(*np.nonzero(np.triu(distances < 4)), strict=True), key=distances.item):
        if not (untouched[a] and untouched[b]):
            continue
        core = _core_of((labels == a + 1) | (labels == b + 1), pixels, run)
        if core is None:
            continue
        gap = means[b] - means[a]
        grey = along(pixels, gap / max(float(np.linalg.norm(gap)), 1e-30))
        if len(Peaks(_within(grey, core), coarseness, 2, run).levels) < 2:
            labels[labels == b + 1] = a + 1
            untouched[[a, b]] = False
    return labels
