"""Segmentation of signals, pictures and volumes, with no training set."""

from ._chain import ChainSearch, ChainSegmentation, TripletChain
from ._image import Geometry, Image
from ._io import read_image, write_image
from ._known_chain import KnownChain, hilbert_scan
from ._segmentation import Segmentation

__all__ = [
    "ChainSearch",
    "ChainSegmentation",
    "Geometry",
    "Image",
    "KnownChain",
    "Segmentation",
    "TripletChain",
    "hilbert_scan",
    "read_image",
    "write_image",
]
