"""Images with a known truth."""

import numpy as np
from scipy.ndimage import gaussian_filter


def blobs(seed, tails=None, size=128):
    """2 to 7 classes, 1.5 to 3 sd apart, in arbitrary units; in odd seeds one class is two discs
    that cover 1%. `tails` is the degrees of freedom of Student-t noise."""
    rng = np.random.default_rng(seed)
    classes, gap, lesions = 2 + seed // 2 % 6, (1.5, 2, 3)[seed // 12 % 3], seed % 2
    while True:
        fields = gaussian_filter(rng.normal(size=(classes - lesions, size, size)), (0, 10, 10))
        truth = fields.argmax(axis=0)
        for centre in rng.uniform(10, size - 10, (2 * lesions, 2, 1, 1)):
            distance = np.hypot(*(np.indices(truth.shape) - centre))
            truth[distance < size * np.sqrt(0.005 / np.pi)] = classes - 1
        if np.bincount(truth.ravel(), minlength=classes).min() > 0.005 * truth.size:
            break
    truth = rng.permutation(classes)[truth]
    noise = (
        rng.standard_t(tails, truth.shape) * np.sqrt(1 - 2 / tails)
        if tails
        else rng.normal(size=truth.shape)
    )
    return (gap * truth + noise + rng.uniform(-50, 50)) * 10 ** rng.uniform(-3, 3), truth + 1


def brain(noise, shading=0.0, seed=0, step=2):
    """The MNI152 template with noise as a share of white matter, its mask, and its tissues."""
    from nilearn import datasets

    names = "template", "gm_template", "wm_template", "brain_mask"
    loaded = (getattr(datasets, f"load_mni152_{name}")(resolution=1) for name in names)
    t1, grey, white, mask = (
        np.ascontiguousarray(v.get_fdata()[::step, ::step, ::step]) for v in loaded
    )
    mask = mask > 0
    truth = (np.argmax([1 - grey - white, grey, white], axis=0) + 1) * mask
    z, y, x = np.meshgrid(*(np.linspace(-1, 1, n) for n in t1.shape), indexing="ij")
    field = np.sin(1.5 * z + 0.4) + 0.8 * np.cos(2 * y) + 0.7 * x * y + 0.5 * x
    gain = 1 + shading * ((field - field[mask].min()) / np.ptp(field[mask]) - 0.5)
    spread = noise * t1[truth == 3].mean()
    image = gain * t1 + np.random.default_rng(seed).normal(0, spread, t1.shape)
    return image.astype(np.float32), mask, truth


def voronoi(seed, size=128):
    """8-bit cells of 2 to 8 colours at least 0.18 apart, with noise of sd 0.06."""
    rng, classes = np.random.default_rng(seed), 2 + seed % 7
    while True:
        colours = rng.uniform(0.1, 0.9, (classes, 3))
        centres = rng.uniform(0, size, (2, rng.integers(classes, 3 * classes + 1), 1, 1))
        truth = np.hypot(*(np.indices((size, size))[:, None] - centres)).argmin(axis=0) % classes
        apart = np.linalg.norm(colours[:, None] - colours, axis=-1) + np.eye(classes)
        if apart.min() >= 0.18 and np.bincount(truth.ravel(), minlength=classes).min() >= 150:
            image = np.clip(colours[truth] + rng.normal(0, 0.06, (size, size, 3)), 0, 1)
            return np.rint(255 * image).astype(np.uint8), truth + 1
