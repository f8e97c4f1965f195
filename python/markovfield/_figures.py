"""Axes for the plot methods, and figures as files."""

from typing import Any

from ._files import PathLike, replacing


def new_figure(width: float, height: float) -> Any:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def axes(ax: Any, width: float = 5.5, height: float = 4.0) -> Any:
    return new_figure(width, height).add_subplot() if ax is None else ax


def save_figure(figure: Any, path: PathLike) -> None:
    import matplotlib.pyplot as plt

    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=120)
    plt.close(figure)
