from pathlib import Path

import numpy as np
import pytest
from Bio import motifs as biopython

from markovfield import InputError
from markovfield.motifs import Motif, MotifFinder, MotifSet, plant_motifs, read_meme

WORD = "TGCATCGGATCA"


@pytest.fixture
def folder(cli):
    sequences, _ = plant_motifs([WORD, "GGGTTAACGCTT"], 20, 70, 0.05, rng=0)
    names = ["<script>alert(1)</script>", "=SUM(A1)", *[""] * 18]
    Path("in.fa").write_text("".join(f">{n}\n{s}\n" for n, s in zip(names, sequences, strict=True)))
    status, out, err = cli(
        "motifs", "in.fa", "-o", "out", "--count", 2, "--width", 12, "--plot", "a.png"
    )
    assert (status, err) == (0, "")
    assert WORD in out
    return Path("out")


def test_every_file_is_read_back(folder):
    import markovfield

    found = markovfield.load(folder / "motifs.npz").motifs
    for name, kind in (
        ("motifs.meme", "minimal"),
        ("motifs.jaspar", "jaspar"),
        ("motifs.homer", "pfm-four-columns"),
    ):
        with open(folder / name) as file:
            for theirs, ours in zip(biopython.parse(file, kind), found, strict=True):
                assert theirs.consensus == ours.consensus
                np.testing.assert_allclose(
                    [theirs.pwm[c] for c in "ACGT"], ours.matrix.T, atol=0.04
                )
    for theirs, ours in zip(read_meme(folder / "motifs.meme"), found, strict=True):
        np.testing.assert_allclose(theirs.matrix, ours.matrix, atol=1e-5)
        np.testing.assert_allclose(theirs.background, ours.background, atol=1e-5)
        assert (theirs.name, theirs.n_sites, theirs.strands) == (ours.name, 20, "both")

    report = (folder / "report.html").read_text()
    assert report.count("data:image/png") == 2
    assert "<script" not in report
    assert "&lt;script&gt;" in report
    assert "\t'=SUM(A1)\t" in (folder / "sites.tsv").read_text()


@pytest.mark.parametrize(
    "name, expected",
    [
        ("chr1:1000-1100", "chr1\t1010\t1016\tm\t25\t+"),
        ("chr1:1,001-1,100", "chr1\t1010\t1016\tm\t25\t+"),
        ("peak::chr2:1000-1100(-)", "chr2\t1084\t1090\tm\t25\t-"),
        ("gene", "gene\t10\t16\tm\t25\t+"),
    ],
)
def test_bed_is_half_open_and_on_the_genome(tmp_path, name, expected):
    sites = np.array([(0, 10, "+", 2.5)], Motif(np.ones((6, 4))).sites.dtype)
    found = MotifSet(
        MotifFinder(), (Motif(np.ones((6, 4)), name="m", sites=sites),), (name,), np.array([100])
    )
    found.write(tmp_path / "a.bed", "bed")
    assert (tmp_path / "a.bed").read_text() == expected + "\n"


@pytest.mark.parametrize("letters", ["ACGU", "ACDEFGHIKLMNPQRSTVWY", "Z1A"])
def test_meme_keeps_other_alphabets(tmp_path, letters):
    motif = Motif(np.random.default_rng(0).dirichlet(np.ones(len(letters)), 7), letters)
    MotifSet(MotifFinder(), (motif,), (), np.zeros(0)).write(tmp_path / "a")
    assert read_meme(tmp_path / "a")[0].consensus == motif.consensus


def test_meme_files_with_only_the_required_parts(tmp_path):
    text = "MEME version 5\r\nMOTIF a b\r\nletter-probability matrix: w= 2\r\n\r\n"
    text += " 1 0 0 0\r\n0 .5 0.5 0e0\r\nURL x\r\n"
    (tmp_path / "a").write_text(text)
    assert read_meme(tmp_path / "a")[0].matrix.tolist() == [[1, 0, 0, 0], [0, 0.5, 0.5, 0]]
    (tmp_path / "a").write_text(text.replace("w= 2", "w= 3"))
    with pytest.raises(InputError, match="incomplete"):
        read_meme(tmp_path / "a")
