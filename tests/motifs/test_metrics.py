"""The measures by which discovery is judged, on worked examples."""

import numpy as np
import pytest

from markovfield.motifs import Motif, metrics


def motif(word, strands="given", places=()):
    matrix = np.eye(4)[["ACGT".index(letter) for letter in word]]
    sites = np.array([(*place, "+", 0) for place in places], Motif(matrix).sites.dtype)
    return Motif(matrix, strands=strands, sites=sites)


@pytest.mark.parametrize(
    "word, strands, wrong",
    [("AACG", "given", 0), ("TAACGT", "given", 0), ("CGTT", "both", 0), ("AATG", "given", 1)],
)
def test_matrices_are_compared_at_their_best_alignment(word, strands, wrong):
    pair = motif(word, strands), motif("AACG")
    assert metrics.l1_distance(*pair) == 2 * wrong
    assert metrics.kl_divergence(*pair) == pytest.approx(wrong * 0.99 * np.log(0.9925 / 0.0025))
    assert metrics.correlation(*pair) == pytest.approx(1 - wrong / 3)


def test_sites_match_one_to_one_within_the_tolerance():
    truth = motif("AACG", places=[(0, 10), (1, 10), (2, 10)])
    found = motif("AACG", places=[(0, 9), (0, 11), (1, 14), (3, 10)])
    assert metrics.site_accuracy(found, truth) == (1 / 4, 1 / 3)
    assert metrics.site_accuracy(found, truth, 4) == (2 / 4, 2 / 3)
