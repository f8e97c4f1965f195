"""Discovery of motifs in DNA, RNA, protein and other sequences."""

from . import metrics
from ._fasta import read_fasta
from ._finder import MotifFinder
from ._formats import read_meme
from ._motif import Motif
from ._motif_set import MotifSet
from ._planted import plant_motifs
from ._sequences import Sequences

__all__ = [
    "Motif",
    "MotifFinder",
    "MotifSet",
    "Sequences",
    "metrics",
    "plant_motifs",
    "read_fasta",
    "read_meme",
]
