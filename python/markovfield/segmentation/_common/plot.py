"""Pictures of segmentations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from markovfield._base.figures import axes, label_colours, new_figure
from markovfield._base.result import counted
from markovfield.segmentation.metrics import boundary_map

from .protocols import Fit

_LEFT_OUT = "0.88"
_MOST_PIXELS = 1600  # along a side; a figure cannot show more


@dataclass(frozen=True)
class _View:
    """A plane of the image, or a whole signal, and how to turn it for display."""

    where: tuple[Any, ...]
    aspect: float = 1.0
    upright: bool = False  # NIfTI's axes run right, forward and up

    def show(self, ax: Any, plane: np.ndarray, **style: Any) -> Any:
        ax.set(yticks=[], facecolor=_LEFT_OUT)
        plane = np.rot90(plane) if self.upright else plane
        style.setdefault("interpolation", "nearest")
        if plane.ndim == 1:
            extent = (0, len(plane) * self.where[0].step, 0, 1)
            return ax.imshow(plane[None], aspect="auto", extent=extent, **style)
        ax.set_xticks([])
        aspect = 1 / self.aspect if self.upright else self.aspect
        thin = not 0.02 < aspect * plane.shape[0] / plane.shape[1] < 50
        return ax.imshow(plane, aspect="auto" if thin else aspect, **style)


def _views(result: Fit) -> list[_View]:
    shape, geometry = result.labels.shape, result.geometry
    whole: list[Any] = [slice(None, None, -(-max(shape) // _MOST_PIXELS))] * len(shape)
    if len(shape) == 1:
        return [_View((slice(None, None, -(-shape[0] // 20_000)),))]
    sides = geometry.spacing or (1.0,) * len(shape)
    # DICOM is read as (slice, row, column), which needs no turning.
    upright = geometry.affine is not None and bool(np.abs(geometry.affine[:3, 0]).argmax() == 0)
    if len(shape) == 2:
        return [_View(tuple(whole), sides[0] / sides[1], upright)]
    views = []
    for axis in range(3):
        others = [a for a in range(3) if a != axis]
        occupied = np.flatnonzero(result.labels.any(axis=tuple(others)))
        where = (*whole[:axis], int(occupied[len(occupied) // 2]), *whole[axis + 1 :])
        views.append(_View(where, sides[others[0]] / sides[others[1]], upright))
    return views


def _stretch(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    if np.isnan(reference).all():
        return values
    low, high = np.nanpercentile(reference, [0.5, 99.5])
    return np.clip((values - low) / ((high - low) or 1), 0, 1)


def _show_values(ax: Any, view: _View, values: np.ndarray, reference: np.ndarray) -> None:
    if values.ndim == 2:
        ax.plot(np.arange(len(values)) * view.where[0].step, values[:, :4], linewidth=0.5)
        ax.margins(x=0)
    elif values.shape[-1] < 3:
        view.show(ax, _stretch(values[..., 0], reference[..., 0]), cmap="gray", vmin=0, vmax=1)
    else:
        view.show(
            ax, np.nan_to_num(_stretch(values[..., :3], reference[..., :3]), nan=float(_LEFT_OUT))
        )


def _show_map(ax: Any, view: _View, name: str, full: np.ndarray, count: int, key: bool) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    plane = np.asarray(full[view.where])
    if full.dtype == np.uint8:
        colours = ListedColormap(
            label_colours(count, "viridis" if name == "classes" else "Spectral")
        )
        shown = view.show(
            ax, np.ma.masked_equal(plane, 0), cmap=colours, vmin=0.5, vmax=count + 0.5
        )
        ticks = MaxNLocator(integer=True, min_n_ticks=1)
    else:
        limits = (0, 0.5) if name == "uncertainty" else (np.nanmin(full), np.nanmax(full))
        shown, ticks = view.show(ax, plane, cmap="magma", vmin=limits[0], vmax=limits[1]), None
    if key:
        box = ax.inset_axes((1.01, 0, 0.015, 1) if plane.ndim == 1 else (0.1, -0.07, 0.8, 0.04))
        direction = "vertical" if plane.ndim == 1 else "horizontal"
        ax.figure.colorbar(shown, cax=box, ticks=ticks, orientation=direction)


def plot_thumbnail(labels: Any, n_classes: int, ax: Any) -> Any:
    """Of a lazy array: every so many pixels, and of a volume its middle slice."""
    plane = labels[len(labels) // 2] if labels.ndim == 3 else labels
    thinning = (slice(None, None, -(-max(plane.shape) // _MOST_PIXELS)),) * plane.ndim
    return _plot_classes(plane, _View(thinning), n_classes, ax)


def plot_labels(result: Fit, ax: Any) -> Any:
    return _plot_classes(result.labels, _views(result)[0], result.n_classes, ax)


def _plot_classes(labels: np.ndarray, view: _View, n_classes: int, ax: Any) -> Any:
    ax = axes(ax, *((8, 1.8) if labels.ndim == 1 else (5, 6)))
    _show_map(ax, view, "classes", labels, n_classes, key=True)
    ax.set_title(counted(n_classes, "class"))
    return ax


def _show_picture(ax: Any, view: _View, result: Fit, name: str) -> None:
    """The input, its cartoon, or the input under the classes' boundaries."""
    values = result._pixels.original(view.where)
    labels = result.labels[view.where]
    cartoon = np.vstack([np.full(values.shape[-1], np.nan), result.means])[labels]
    _show_values(ax, view, cartoon if name == "cartoon" else values, values)
    if name == "boundaries" and labels.ndim == 2:
        view.show(
            ax,
            boundary_map(labels)[..., None] * np.array([1.0, 0.1, 0.1, 1.0]),
            interpolation="antialiased",
        )


def plot_picture(result: Fit, name: str, ax: Any) -> Any:
    ax = axes(ax, 6, 5)
    _show_picture(ax, _views(result)[0], result, name)
    return ax


def plot_overview(result: Fit, pictures: tuple[str, ...] = ("input",)) -> Any:
    maps = {"classes": result.labels, **result._maps()}
    if len(pictures) == 1:
        maps["uncertainty"] = np.where(result.labels > 0, result.uncertainty, np.nan)
    views, count = _views(result), len(maps) + len(pictures)
    if result.labels.ndim == 1:
        figure = new_figure(10, 1.6 * count)
        grid = figure.subplots(count, 1, squeeze=False).T
    else:
        tall = np.clip(
            [np.divide(*result.labels[v.where].shape) * v.aspect for v in views], 0.4, 1.6
        )
        tall = 1 / tall if views[0].upright else tall
        figure = new_figure(3.6 * count, 3.7 * tall.sum() + 1.0)
        grid = figure.subplots(len(views), count, squeeze=False, height_ratios=tall)
    for view, row in zip(views, grid, strict=True):
        for ax, name in zip(row, pictures, strict=False):
            _show_picture(ax, view, result, name)
        for ax, (name, full) in zip(row[len(pictures) :], maps.items(), strict=True):
            levels = result.n_classes if name == "classes" else int(np.nanmax(full))
            _show_map(ax, view, name, full, levels, key=view is views[-1])
    for ax, name in zip(grid[0], [*pictures, *maps], strict=True):
        ax.set_title(name)
    return figure
