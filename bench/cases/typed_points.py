"""The multitype, replicated and clustered reference cases, and simulated tissue."""

import json

import numpy as np
import pandas

from markovfield import points


class References:
    def __init__(self, folder):
        self.folder = folder
        self.index = json.loads((folder / "reference.json").read_text())

    def _window(self, window):
        return points.read_window(self.folder / window) if isinstance(window, str) else window

    def data(self, name):
        """The arguments of `fit`."""
        entry = self.index["data"][name]
        path = self.folder / entry["file"]
        columns = pandas.read_csv(path, nrows=0).columns
        types = "type" if "type" in columns else None
        if not entry["windows"]:
            return (points.read_points(path, self._window(entry["window"]), types=types),)
        windows = {image: self._window(window) for image, window in entry["windows"].items()}
        group = "group" if "group" in columns else None
        return points.read_patterns(path, windows, image="image", group=group, types=types)

    def covariate(self, name):
        if name in ("x", "y"):
            return lambda xy: xy[:, "xy".index(name)]
        entry = self.index["rasters"][name]
        levels = dict(enumerate(entry["levels"], 1)) if entry["levels"] else None
        values = np.loadtxt(self.folder / entry["file"], delimiter=",")
        return points.Raster(values, entry["extent"], levels)

    def trend(self, case):
        return {name: self.covariate(name) for name in case["trend"]}

    def model(self, case):
        return points.GibbsProcess(
            _interaction(**case["interaction"]),
            self.trend(case),
            border=case["border"],
            offset=case["offset"] and self.covariate(case["offset"]),
            **{option: case[option] for option in ("by_type", "by_group", "by_pattern")},
        )


def _interaction(kind, parts=None, **settings):
    if parts:
        settings = {name: _interaction(**part) for name, part in parts.items()}
    return getattr(points, kind)(**settings)


def tissue(n_cells, n_types=10, seed=0):
    """Cells of unit intensity on a jittered grid. Each type is rarer than the last, and keeps to
    patches of its own for half of its cells."""
    rng = np.random.default_rng(seed)
    side = round(n_cells**0.5)
    places = np.indices((side, side)).reshape(2, -1).T + rng.random((side * side, 2))
    shares = 0.75 ** np.arange(n_types)
    shares /= shares.sum()
    patches = rng.choice(n_types, (side // 4 + 1,) * 2, p=shares)
    codes = rng.choice(n_types, len(places), p=shares)
    codes = np.where(
        rng.random(len(places)) < 0.5, patches[tuple(places.T.astype(int) // 4)], codes
    )
    return points.PointPattern(places, [(0, side)] * 2, types=np.char.add("t", codes.astype(str)))
