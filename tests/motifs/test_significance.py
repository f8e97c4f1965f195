import warnings

import numpy as np
import pytest

from bench.calibration.sizes import motif_p
from bench.cases.sequences import few_copies, noise, overlapping, shifted, word
from markovfield import _core
from markovfield.motifs import MotifFinder, plant_motifs
from markovfield.motifs._data.sequences import as_sequences, encode
from markovfield.motifs._discovery.significance import held_out


@pytest.mark.parametrize("copies, width, n", [(8, 18, 200), (10, 20, 260), (20, 20, 1000)])
def test_a_few_exact_copies_are_significant_in_a_set_of_any_size(copies, width, n):
    p_values = [motif_p(lambda s: few_copies(s, copies, width, n), seed) for seed in range(2)]
    assert max(p_values) < 1e-3


@pytest.mark.parametrize(
    "make", [lambda s: shifted(s, 20), lambda s: overlapping(s, 220, depth=8, mutation=0.02)]
)
def test_overlapping_copies_add_no_significance(make):
    with pytest.warns(UserWarning, match="repeat other sequences"):
        p_values = [motif_p(make, seed) for seed in range(5)]
    assert np.median(p_values) > 0.1


def test_a_motif_in_overlapping_copies_has_a_site_in_each():
    texts = few_copies(0, 15, 14, 15, length=60)
    flanked = [a + b + c for a, b, c in zip(noise(1, 15, 9), texts, noise(2, 15, 9), strict=True)]
    with pytest.warns(UserWarning, match="repeat other sequences"):
        (motif,) = (
            MotifFinder().fit([t[9:] for t in flanked] + [t[:-9] for t in flanked], rng=0).motifs
        )
    assert motif.n_sites == 30 and motif.p_value < 1e-6


@pytest.mark.parametrize(
    "alphabet, width, length", [("dna", 18, 20), ("dna", 14, 20), ("protein", 7, 9)]
)
def test_a_motif_that_nearly_fills_short_reads_is_no_overlap(alphabet, width, length):
    rng = np.random.default_rng(0)
    holders, _ = plant_motifs(word(rng, alphabet, width), 50, length, 0, alphabet=alphabet, rng=0)
    assert motif_p(lambda seed: holders + noise(seed, 50, length, alphabet), 1) < 1e-6


def masked_letters(texts, letters="ACGT"):
    codes, starts = encode(as_sequences(texts), letters)
    text = _core.Text(codes, starts, len(letters), 2 if letters == "ACGT" else 1)
    return text.mask_overlaps(starts[:-1], starts[1:], 50, _core.Run(1, None))


def test_which_stretches_are_overlaps():
    a = word(np.random.default_rng(0), width=200)
    mirrored = a[::-1].translate(str.maketrans("ACGT", "TGCA"))
    assert masked_letters([a[:100], a[85:]]) == masked_letters([a[85:], a[:100]]) == 15
    assert masked_letters([a[:100], mirrored[:130]]) == 30
    assert masked_letters([a, a[50:90]]) == 40
    assert masked_letters([a, f"NN{a[50:120]}NN"]) == 70
    assert masked_letters([a[:100], a[40:70] + a[72:130]]) == 58
    # A shared word inside both is a motif.
    assert masked_letters([a[:100], a[100:140] + a[30:60] + a[140:]]) == 0
    protein = word(np.random.default_rng(0), "protein", 100)
    assert masked_letters([protein[:60], protein[50:]], "ACDEFGHIKLMNPQRSTVWY") == 10


@pytest.mark.parametrize("n_shuffles", [1, 49])
def test_the_held_out_p_value_is_valid_and_has_no_floor(n_shuffles):
    scores = 3 * np.random.default_rng(0).exponential(size=(2000, 1 + n_shuffles, 4))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.mean([held_out(s[0], s[1:]) <= 0.2 for s in scores]) <= 0.2
    sure = held_out(np.full(5, 900.0), np.zeros((n_shuffles, 5)))
    assert sure == pytest.approx((1 + n_shuffles) ** -5.0)
