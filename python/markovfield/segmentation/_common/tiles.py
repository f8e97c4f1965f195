"""Scenes held as Dask arrays: learning from a sample of tiles, and labelling tile by tile."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from markovfield._base.errors import InputError, import_extra
from markovfield._base.run import seed_from
from markovfield._formats.images.image import ChannelAxis, Geometry, Image, resolved_channel_axis
from markovfield.segmentation._scene.scene import (
    ImageLike,
    as_image,
    checked_scene,
    given_masks,
    placed,
)

from .lazy_result import LazySegmentation
from .protocols import Fit

if TYPE_CHECKING:
    import dask.array

# By the number of spatial axes. All are even, so every tile keeps the lattice's colouring.
_HALO = {1: 256, 2: 32, 3: 12}
_LARGEST_TILE = {1: 2**22, 2: 2048, 3: 192}
_PATCH = {1: 16384, 2: 128, 3: 32}
_N_PATCHES = 64

Patch = tuple[np.ndarray, np.ndarray]  # values, and where they are valid


def _valid(block: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    valid = np.logical_and.reduce(
        np.isfinite(np.ma.getdata(block)) & ~np.ma.getmaskarray(block), axis=-1
    )
    return valid if mask is None else valid & mask[..., 0]


def _pick_patches(
    block: np.ndarray, mask: np.ndarray | None, side: int, count: int, seed: int
) -> list[Patch]:
    """Up to `count` of a block's patches that are not empty, as (values, valid)."""
    valid = _valid(block, mask)
    patches: list[Patch] = []
    grid = [-(-length // side) for length in valid.shape]
    for number in np.random.default_rng(seed).permutation(math.prod(grid)):
        where = tuple(slice(i * side, (i + 1) * side) for i in np.unravel_index(number, grid))
        if len(patches) < count and valid[where].any():
            patches.append((np.array(np.ma.getdata(block)[where]), valid[where].copy()))
    return patches


def _mosaic(patches: list[Patch], side: int) -> tuple[np.ndarray, np.ndarray]:
    """The patches on a grid, with masked gaps so that they are not neighbours."""
    ndim, pitch = patches[0][1].ndim, side + 2
    across = math.ceil(len(patches) ** (1 / ndim) - 1e-9)
    grid = (-(-len(patches) // across ** (ndim - 1)), *[across] * (ndim - 1))
    valid = np.zeros(np.multiply(grid, pitch), bool)
    values = np.zeros((*valid.shape, patches[0][0].shape[-1]), patches[0][0].dtype)
    for place, (patch, keep) in zip(np.ndindex(grid), patches, strict=False):
        where = tuple(
            slice(i * pitch, i * pitch + n) for i, n in zip(place, keep.shape, strict=True)
        )
        values[where], valid[where] = patch, keep
    return values, valid


def _segment_tile(
    block: np.ndarray,
    mask: np.ndarray | None,
    fit: Fit,
    spacing: ArrayLike | None,
    seed: int,
    name: str,
    chunk_sizes: tuple[tuple[int, ...], ...],
    block_id: tuple[int, ...] = (),
) -> np.ndarray:
    """One of a tile's maps, with channels last and the halo cut off."""
    valid, place = _valid(block, mask), block_id[:-1]
    halo = _HALO[valid.ndim]
    inner = tuple(
        slice(halo * (i > 0), halo * (i > 0) + sizes[i])
        for i, sizes in zip(place, chunk_sizes, strict=True)
    )
    if not valid[inner].any():
        depth, dtype = (fit.n_classes, np.float32) if name == "probabilities" else (1, np.uint8)
        return np.zeros((*valid[inner].shape, depth), dtype)
    # The seed depends on the tile's place alone, not on the worker or the order of work.
    scene = checked_scene(np.ma.getdata(block), valid, -1, spacing)
    result = fit._predict_scene(scene, seed_from([seed, *place]), 1, None)
    return np.array(getattr(result, name).reshape(*valid.shape, -1)[inner])


@dataclass(frozen=True)
class LazyScene:
    data: dask.array.Array  # channels last, in one chunk
    mask: dask.array.Array | None  # booleans with a last axis of 1
    geometry: Geometry

    @classmethod
    def of(
        cls,
        image: ImageLike,
        mask: ImageLike | None,
        channel_axis: ChannelAxis,
        spacing: ArrayLike | None,
        *guides: ArrayLike | None,
    ) -> LazyScene:
        da = import_extra("dask.array", "dask", "A Dask array")
        source = as_image(image)
        if any(guide is not None for guide in guides):
            raise InputError("edge_weights and prior_maps cannot be used with a Dask array")
        if np.isnan(source.shape).any() or source.dtype.kind not in "biuf":
            raise InputError(
                "a Dask array needs real numbers and a known shape; call compute_chunk_sizes()"
            )
        axis = resolved_channel_axis(source, channel_axis)
        data = da.asanyarray(source.data)
        data = data[..., None] if axis is None else da.moveaxis(data, axis, -1)
        shape, chunks = data.shape[:-1], []
        halo, largest = _HALO[len(shape)], _LARGEST_TILE[len(shape)]
        for length, given in zip(shape, data.chunksize, strict=False):
            side = min(max(given + given % 2, 2 * halo), largest)
            count = max(1, (length + side - halo) // side)  # no last tile is thinner than the halo
            chunks.append((side,) * (count - 1) + (length - side * (count - 1),))

        if hasattr(mask, "shape") and not isinstance(mask, Image):
            mask = da.asanyarray(mask)  # a Zarr array or memory map is then read in tiles
        keep = None
        for given in given_masks(source, mask, shape):
            given = da.asarray(given).rechunk(tuple(chunks))[..., None]
            keep = given if keep is None else keep & given
        return cls(data.rechunk((*chunks, -1)), keep, placed(source.geometry, spacing, len(shape)))

    def _sample(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        import dask

        side = _PATCH[self.data.ndim - 1]
        if math.prod(self.data.shape[:-1]) <= _N_PATCHES * side ** (self.data.ndim - 1):
            block, mask = dask.compute(self.data, self.mask)
            return np.ma.getdata(block), _valid(block, mask)
        blocks = self.data.to_delayed().ravel()
        masks = [None] * len(blocks) if self.mask is None else self.mask.to_delayed().ravel()

        def pick(numbers: Iterable[int], count: int) -> list[list[Patch]]:
            return list(
                dask.compute(
                    *(
                        dask.delayed(_pick_patches)(blocks[i], masks[i], side, count, seed ^ int(i))
                        for i in numbers
                    )
                )
            )

        # In golden-ratio order, any leading part of the blocks is spread over the whole scene.
        order = np.argsort((np.arange(len(blocks)) * 0.6180339887498949 + seed / 2**64) % 1)
        occupied: list[int] = []
        patches: list[Patch] = []
        for start in range(0, len(order), _N_PATCHES):
            batch = order[start : start + _N_PATCHES]
            for number, found in zip(
                batch, pick(batch, -(-_N_PATCHES // len(blocks))), strict=True
            ):
                if found:
                    occupied.append(number)
                    patches += found
            if len(patches) >= _N_PATCHES:
                break
        if not patches:
            raise InputError("no pixel is left: the mask is empty, or all values are NaN or nodata")
        if len(patches) < _N_PATCHES // 2:
            patches = [
                patch for found in pick(occupied, _N_PATCHES // len(occupied)) for patch in found
            ]
        return _mosaic(patches, side)

    def sample(self, seed: int) -> Image:
        """The whole scene if it is small, and else a mosaic of patches from all over it."""
        return Image(*self._sample(seed), -1, Geometry(self.geometry.spacing, self.geometry.unit))

    def label(self, fit: Fit, seed: int) -> LazySegmentation:
        import dask
        import dask.array as da

        fit.model._check_tileable()
        fit._pixels.scaling.check_channels(self.data.shape[-1])
        sizes = self.data.chunks[:-1]
        halo = _HALO[len(sizes)]
        depth = {
            axis: halo if len(chunks) > 1 else 0 for axis, chunks in enumerate(self.data.chunks)
        }
        data, mask = (
            a if a is None else da.overlap.overlap(a, depth, "none", allow_rechunk=False)
            for a in (self.data, self.mask)
        )
        held = dask.delayed(fit._without_pixels(), traverse=False)

        def lazily(name: str, channels: int, dtype: type) -> dask.array.Array:
            return da.map_blocks(
                _segment_tile,
                data,
                mask,
                held,
                self.geometry.spacing,
                seed,
                name,
                sizes,
                chunks=(*sizes, (channels,)),
                meta=np.empty((0,) * self.data.ndim, dtype),
            )

        regimes = lazily("regimes", 1, np.uint8)[..., 0] if hasattr(fit, "regimes") else None
        probabilities = lazily("probabilities", fit.n_classes, np.float32)
        return LazySegmentation(
            fit, lazily("labels", 1, np.uint8)[..., 0], probabilities, regimes, self.geometry
        )
