"""Saved results: an .npz of arrays, with a JSON tree that says how they fit together."""

import importlib
from typing import Any

from ._errors import InputError, reading

FORMAT_VERSION = 1
_MANIFEST = "markovfield"
_PACKAGES = ("segmentation", "points", "motifs")
_kinds: dict[str, type] = {}


def storable(cls: Any) -> Any:
    """Let a dataclass be saved. Its name and its fields' names become part of the format."""
    _kinds[f"{cls.__module__.split('.')[1]}.{cls.__name__}"] = cls
    return cls


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    import dataclasses

    import numpy as np

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        arrays[key := f"array_{len(arrays)}"] = value
        return {"array": key}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, dict):
        return {"mapping": {key: _encode(item, arrays) for key, item in value.items()}}
    if hasattr(value, "_for_saving"):
        value = value._for_saving()
    for kind, cls in _kinds.items():
        if type(value) is cls:
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(cls)}
            return {"kind": kind, **_encode(fields, arrays)}
    raise InputError(f"a {type(value).__name__} cannot be saved")


def _decode(node: Any, arrays: Any) -> Any:
    if isinstance(node, list):
        return tuple(_decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "array" in node:
        return arrays[node["array"]]
    fields = {key: _decode(item, arrays) for key, item in node["mapping"].items()}
    if "kind" not in node:
        return fields
    if (package := node["kind"].split(".")[0]) in _PACKAGES:
        importlib.import_module(f"markovfield.{package}")
    return _kinds[node["kind"]](**fields)


def save(result: Any, path: Any) -> None:
    import json

    import numpy as np

    from ._files import replacing

    arrays: dict[str, Any] = {}
    manifest = json.dumps({"format": FORMAT_VERSION, "result": _encode(result, arrays)})
    arrays[_MANIFEST] = np.frombuffer(manifest.encode(), np.uint8)
    with replacing(path) as temporary, open(temporary, "wb") as file:
        np.savez(file, **arrays)


def load(path: Any) -> Any:
    """Open a result that its ``save`` method wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path-like
        The saved file. No code in it is run: the format holds no pickles.

    Returns
    -------
    result
        An object of the class that was saved.
    """
    import json
    import zipfile

    import numpy as np

    from . import _checks
    from ._files import as_path
    from ._result import Result

    with reading(path, "a saved result"), open(as_path(path), "rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError("it is truncated, or was not written by a result's save method")
        size = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        _checks.memory(size, f"opening {path}", "use a larger machine")
        file.seek(0)
        arrays = np.load(file, allow_pickle=False)
        if _MANIFEST not in arrays:
            raise ValueError("it is a plain .npz; open it with numpy.load")
        manifest = json.loads(arrays[_MANIFEST].tobytes())
        if manifest["format"] > FORMAT_VERSION:
            raise ValueError(
                f"it has format {manifest['format']}, newer than this release's "
                f"{FORMAT_VERSION}; upgrade markovfield"
            )
        if not isinstance(result := _decode(manifest["result"], arrays), Result):
            raise ValueError("it holds no result")
        return result
