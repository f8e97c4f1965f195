"""Brain tissues beside ANTs Atropos and dipy, and the memory of a large volume."""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from bench.cases.scenes import brain
from bench.measure import peak_memory, print_table, timed
from markovfield.segmentation import PottsMixture
from markovfield.segmentation.metrics import dice


def atropos(image, mask, weight=0.2, n_classes=3):
    import ants

    volume, region = ants.from_numpy(image), ants.from_numpy(mask.astype(np.float32))
    radius = "x".join(["1"] * image.ndim)
    found = ants.atropos(a=volume, x=region, i=f"Kmeans[{n_classes}]", m=f"[{weight},{radius}]")
    return found["segmentation"].numpy()


def dipy(image, mask):
    from dipy.segment.tissue import TissueClassifierHMRF

    return TissueClassifierHMRF(verbose=False).classify(image * mask.astype(float), 3, 0.1)[1]


def ours(image, mask, **settings):
    return PottsMixture(3, **settings).fit(image, mask, rng=0, threads=1).labels


def tissue_dice(labels, truth):
    return [dice(labels == k, truth == k) for k in (2, 3)]


def score(name, case, method, repeats=1, **settings):
    image, mask, truth = case
    seconds, labels = timed(lambda: method(image, mask, **settings), repeats)
    grey, white = tissue_dice(labels, truth)
    return {
        "method": name,
        "grey Dice": grey,
        "white Dice": white,
        "mean": f"{(grey + white) / 2:.4f}",
        "CPU s": seconds,
    }


def main():
    for noise in 0.05, 0.09:
        plain, shaded = brain(noise), brain(noise, shading=0.3)
        rows = [
            score("Atropos, default weight 0.2", plain, atropos),
            score("Atropos, weight 0.3", plain, atropos, weight=0.3),
            score("dipy, beta 0.1", plain, dipy),
            score("PottsMixture(3)", plain, ours, 5),
            score("the same, on 30% shading", shaded, ours, 5),
            score("shading=True, on 30% shading", shaded, ours, 5, shading=True),
            score("no shading, 200 iterations", plain, ours, tol=0, max_iter=200),
            score('no shading, noise="gaussian"', plain, ours, 5, noise="gaussian"),
        ]
        clean, lost, mended = (float(row["mean"]) for row in rows[3:6])
        print(
            f"{noise:.0%} noise: {rows[0]['CPU s'] / rows[3]['CPU s']:.0f} times Atropos's speed; "
            f"shading wins back {(mended - lost) / (clean - lost):.0%}"
        )
        print_table(rows)

    rng = np.random.default_rng(0)
    volume = np.kron(rng.integers(0, 4, (16,) * 3), np.full((16,) * 3, 3, np.uint8))
    volume = volume + rng.standard_normal(volume.shape, np.float32)
    for name, values in ("sharp", volume), ("blurred", gaussian_filter(volume, 1)):
        peak, _ = peak_memory(partial(PottsMixture(4).fit, values, rng=0))
        print(f"256^3, K=4, {name}: {peak / values.size:.1f} bytes a voxel beyond the input")
    speckle = np.exp(volume / 2)
    peak, _ = peak_memory(lambda: PottsMixture(4).fit(speckle, rng=0))
    print(f"256^3, K=4, on a log scale: {peak / speckle.size:.1f} bytes a voxel beyond the input")


if __name__ == "__main__":
    main()
