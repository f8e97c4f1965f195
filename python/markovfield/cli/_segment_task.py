"""The segmentation of one file, as the command runs it here or on a worker."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markovfield import InputError

MODELS = {
    "chain": "TripletChain",
    "potts": "PottsMixture",
    "infinite": "InfinitePottsMixture",
    "jump": "ReversibleJump",
}
_FLAGS = {"n_classes": "classes", "n_regimes": "regimes"}


def _is_colour(image: Any) -> bool:
    data, axis = image.data, image.channel_axis
    if axis is None or (axis == "auto" and (data.ndim < 3 or data.shape[-1] > 4)):
        return False
    # A lazy image is not read just to see whether its channels are equal.
    return hasattr(data, "dask") or bool((data[..., 1:] != data[..., :1]).any())


def _model(name: str | None, image: Any, settings: dict[str, Any]) -> Any:
    from markovfield import segmentation

    given = {key: value for key, value in settings.items() if value is not None}
    name = name or (
        "potts" if "n_classes" in given else "jump" if _is_colour(image) else "infinite"
    )
    if given.get("color_space") == "none":
        given["color_space"] = None
    model = getattr(segmentation, MODELS[name])
    fields = {field.name for field in dataclasses.fields(model)}
    for key in sorted(given.keys() - fields):
        raise InputError(
            f"--{_FLAGS.get(key, key).replace('_', '-')} does not apply to --model {name}"
        )
    if "n_classes" in fields - given.keys():
        raise InputError(f"--model {name} needs --classes")
    return model(**given)


@dataclass(frozen=True)
class Task:
    model: str | None
    settings: dict[str, Any]
    fit: Path | None
    mask: Path | None
    tile: int | None

    def saved_fit(self) -> Any:
        from markovfield import load
        from markovfield.segmentation import Segmentation

        if self.model or any(value is not None for value in self.settings.values()):
            raise InputError("--fit holds the model and its settings; give no others with it")
        if not isinstance(fit := load(self.fit), Segmentation):
            raise InputError(f"{self.fit} is not a saved segmentation")
        return fit

    def check(self) -> None:
        """Refuse settings that would fail on every image."""
        if self.fit:
            self.saved_fit()
        elif self.model or self.settings["n_classes"] is not None:
            _model(self.model, None, self.settings)

    def read(self, path: Path) -> Any:
        from markovfield.segmentation import read_image

        return read_image(path, tile=self.tile or "auto")

    def run(
        self, image: Any, output: Path | None, probabilities: Path | None, **arguments: Any
    ) -> Any:
        from markovfield.segmentation import LazySegmentation, check_format, read_image

        mask = read_image(self.mask, tile="auto") if self.mask else None
        if output:
            check_format(output, image)
        if probabilities:
            check_format(probabilities, image, "float32")

        if self.fit:
            result = self.saved_fit().predict(image, mask, **arguments)
        else:
            result = _model(self.model, image, self.settings).fit(image, mask, **arguments)
        lazy = isinstance(result, LazySegmentation)
        options = {"progress": arguments["progress"]} if lazy else {}
        if output:
            result.write_labels(output, **options)
        if probabilities:
            result.write_probabilities(probabilities, **options)
        return result
