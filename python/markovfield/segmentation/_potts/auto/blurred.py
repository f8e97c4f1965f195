"""The fit for images whose edges are blurred or whose noise is correlated, as real scans' are."""

import dataclasses

import numpy as np

from markovfield import _core
from markovfield.segmentation._field.lattice import measure_noise, relative_sides, total_weight
from markovfield.segmentation._potts.settings import Mixture
from markovfield.segmentation._potts.solution import Solution
from markovfield.segmentation._scene.pixels import Pixels

LIGHT_BLUR = 0.6


def has_smooth_noise(pixels: Pixels, ratio: float = 0.75) -> bool:
    """Whether neighbours are clearly more alike than pixels two apart. Under white noise they are
    not, except at edges."""
    near, far = (measure_noise(pixels, lag).sum() for lag in (1, 2))
    return bool(near < ratio * far)


def blurred_values(pixels: Pixels, sigma: float, run: _core.Run) -> np.ndarray:
    return _core.blur(pixels.values, pixels.mask, (sigma / relative_sides(pixels)).tolist(), run)


def along(pixels: Pixels, axis: np.ndarray) -> Pixels:
    """One channel: the pixels' component along a unit vector."""
    grey = np.einsum("c,czyx->zyx", axis.astype(np.float32), pixels.values)
    return dataclasses.replace(pixels, values=grey[None])


def principal_grey(pixels: Pixels, guide: np.ndarray) -> tuple[Pixels, float]:
    """The pixels along the first principal axis of the values `guide`, and its share of their
    variance."""
    if len(pixels.values) == 1:
        return pixels, 1.0
    sample = guide.reshape(len(guide), -1)[:, pixels.spread(4096)]
    variances, axes = np.linalg.eigh(np.cov(sample, ddof=0))
    return along(pixels, axes[:, -1]), variances[-1] / max(variances.sum(), 1e-30)


class Thresholds:
    """Starts from thresholds on a grey image that is slightly blurred. Each labels the field."""

    def __init__(self, grey: Pixels, field: _core.Field, run: _core.Run) -> None:
        self._grey = grey
        self._field = field
        self._run = run
        self._values = blurred_values(grey, LIGHT_BLUR, run)
        self._histogram = _core.GreyHistogram(field, self._values, grey.spread(2**15))

    def _at(self, thresholds: list[float]) -> bool:
        if thresholds:
            self._field.label_by_thresholds(self._values, thresholds)
        return bool(thresholds)

    def as_layers(self, n_classes: int) -> bool:
        """With short boundaries, which suits tissues that lie in layers. It succeeds only if the
        middle classes have interiors of their own, and so are no mere halos."""
        if n_classes < 3 or not self._at(
            self._histogram.thresholds(n_classes, power=2, balance=0.3, boundary=9)
        ):
            return False
        shares = _core.interior_shares(self._field, n_classes)[:n_classes]
        return bool(shares[1:-1].min() >= 0.45 and shares.min() >= 0.04)

    def about_medians(self, n_classes: int) -> bool:
        """Unlike k-means, it neither halves a dominant class nor follows a heavy tail."""
        return self._at(self._histogram.thresholds(n_classes, power=1, balance=0.75, boundary=0.25))

    def about_medians_or_tail(self, n_classes: int) -> bool:
        """As `about_medians`, but one class goes to a far tail if that leaves less variance."""
        if n_classes < 3 or not self.about_medians(n_classes - 1):
            return self.about_medians(n_classes)
        if split_off_tails(self._grey, self._values, self._field, n_classes - 1, 1) != n_classes:
            return self.about_medians(n_classes)
        with_tail = self._field.labels()
        if not self.about_medians(n_classes) or (
            self._scatter(with_tail, n_classes) < self._scatter(self._field.labels(), n_classes)
        ):
            self._field.set_labels(with_tail, n_classes)
        return True

    def _scatter(self, labels: np.ndarray, n_classes: int) -> float:
        classes, counts = _core.fit_classes(self._values, labels, n_classes, [1e-12], self._run)
        return float(counts @ classes.covariances.ravel())


def split_off_tails(
    grey: Pixels, values: np.ndarray, field: _core.Field, n_classes: int, coarseness: float
) -> int:
    """Matter of very varied density, such as bone, makes a long tail and no peak. So the pixels
    whose blurred `values` lie far beyond the field's first or last class become one too.

    Returns the new number of classes.
    """
    labels, values = field.labels(), values.ravel()
    sample = grey.spread(2**15)
    for label, sign in (n_classes, 1), (1, -1):
        own = sign * values[sample[labels[sample] == label]]
        if len(own) < 100:
            continue
        low, median, high = np.percentile(own, [16, 50, 84])
        bound = median + 3 * (high - low)  # 6 standard deviations, if it is normal
        if high > low and np.count_nonzero(own > bound) > max(10, 5e-4 * coarseness * len(sample)):
            n_classes += 1
            labels[(labels == label) & (sign * values > bound)] = n_classes
    field.set_labels(labels, n_classes)
    return n_classes


def region_coupling(model: Mixture, pixels: Pixels, field: _core.Field, n_classes: int) -> float:
    """All of a pixel's neighbours hold 4 to 8 nats: more, the larger the field's regions are."""
    interior = _core.interior_shares(field, n_classes)[-1]
    return max(4.0, 8 * float(interior)) / total_weight(pixels, model.neighborhood)


def fit_interiors(
    model: Mixture, pixels: Pixels, field: _core.Field, n_classes: int, coupling: float, blur: float
) -> Solution:
    """From the field's labels, which came from the image under this `blur`."""
    floor = pixels.scaling.floor.tolist()
    settings = _core.MixtureSettings(coupling, model.max_iter, model.tol, floor)
    fit = _core.fit_interiors(field, n_classes, settings)
    return Solution(
        field.labels(), fit.classes, coupling, fit.trace, fit.converged, start_blur=blur
    )
