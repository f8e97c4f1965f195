"""Real labelled scans, and scenes that are degraded as scanners degrade them."""

import runpy
from types import SimpleNamespace

import numpy as np

from markovfield.segmentation.metrics import dice


def load(folder, kind):
    """Each image of "nuclei" or "rock", with its labels from 1."""
    cases = map(np.load, sorted(folder.glob(f"dev/{kind}_*.npz")))
    return [(case["image"], case["truth"] + 1) for case in cases]


def degraded(folder):
    """The generator that comes with the data: its KINDS, `scene` and `suite`."""
    return SimpleNamespace(**runpy.run_path(str(folder / "scenes.py")))


def mean_dice(labels, truth):
    """Of the foreground if there are two classes, and else the mean over them all."""
    classes = [2] if truth.max() == 2 else range(1, truth.max() + 1)
    return float(np.mean([dice(labels == k, truth == k) for k in classes]))
