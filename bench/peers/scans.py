"""Real scans and degraded scenes, beside Otsu's thresholds and ANTs Atropos."""

import warnings
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.filters import threshold_multiotsu

from bench.cases import scans
from bench.measure import data, print_table
from bench.peers.potts import atropos
from markovfield.segmentation import InfinitePottsMixture, PottsMixture
from markovfield.segmentation.metrics import error_rate

SEEDS = (100, 101)  # none of the constants was chosen on these


def otsu(image, n_classes, sigma=0):
    smooth = gaussian_filter(image.astype(np.float32), sigma)
    bins = 128 if n_classes < 5 else 64  # its search is exhaustive
    return 1 + np.digitize(smooth, threshold_multiotsu(smooth, n_classes, nbins=bins))


def potts(image, n_classes, noise="auto"):
    return PottsMixture(n_classes, noise=noise).fit(image, rng=0).labels


def count(image, noise="auto"):
    return InfinitePottsMixture(noise=noise).fit(image, rng=0).n_classes


def whole_atropos(image, n_classes):
    return atropos(image.astype(np.float32), np.ones(image.shape), n_classes=n_classes)


METHODS = {
    "default": potts,
    '`"gaussian"`': partial(potts, noise="gaussian"),
    "Otsu": otsu,
    "smoothed Otsu": partial(otsu, sigma=1),
}


def real_row(kind):
    cases = scans.load(data("scans"), kind)
    row = {"images": f"{len(cases)} of {kind}"}
    for name, method in (METHODS | {"Atropos": whole_atropos}).items():
        scores = [scans.mean_dice(method(x, int(truth.max())), truth) for x, truth in cases]
        row[name] = f"{np.mean(scores):.3f}"
    for name, noise in ("classes found", "auto"), ('by `"gaussian"`', "gaussian"):
        counts = [count(image, noise) for image, _ in cases]
        row[name] = f"{min(counts)} to {max(counts)}"
    return row


def degraded_row(generator, kind):
    cases = [case[:3] for seed in SEEDS for case in generator.suite(kind, seed)]
    row = {"scenes": kind}
    for name, method in METHODS.items():
        row[name] = np.mean([error_rate(method(x, k), truth) for x, truth, k in cases])
    for name, noise in ("true count", "auto"), ('by `"gaussian"`', "gaussian"):
        row[name] = np.mean([count(image, noise) == k for image, _, k in cases])
    return row


def main():
    warnings.simplefilter("ignore")
    print_table([real_row(kind) for kind in ("nuclei", "rock")])
    generator = scans.degraded(data("scans"))
    rows = [degraded_row(generator, kind) for kind in generator.KINDS]
    figures = list(rows[0])[1:]
    rows.append({"scenes": "all"} | {key: np.mean([row[key] for row in rows]) for key in figures})
    print_table([row | {key: f"{row[key]:.1%}" for key in figures} for row in rows])


if __name__ == "__main__":
    main()
