"""Whatever the input, a public call gives a finite result or an InputError."""

import contextlib
import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp

import markovfield
from every_result import SAVED
from markovfield import InputError, motifs, points, segmentation
from markovfield._formats.images.image import find_channel_axis

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
counts, few = st.integers(1, 4), st.integers(1, 6)
couplings = st.sampled_from([0, 0.5, 2, 580])
neighborhoods = st.sampled_from(["axial", "full"])
SEGMENTERS = st.one_of(
    st.builds(
        segmentation.TripletChain,
        counts,
        counts,
        st.sampled_from(["em", "sem"]),
        few,
        transitions=st.sampled_from(["switching", "free"]),
    ),
    st.builds(
        segmentation.PottsMixture,
        counts,
        couplings | st.just("auto"),
        st.sampled_from(["em", "gibbs", "collapsed"]),
        few,
        neighborhood=neighborhoods,
    ),
    st.builds(segmentation.PottsMixture, counts, max_iter=few, shading=st.integers(1, 4)),
    st.builds(
        segmentation.InfinitePottsMixture,
        couplings,
        max_classes=few,
        method=st.sampled_from(["search", "collapsed"]),
        max_iter=few,
        neighborhood=neighborhoods,
    ),
    st.builds(
        segmentation.ReversibleJump,
        st.sampled_from([0.01, 1, 100]),
        st.sampled_from(["lab", "lhs", None]),
        st.sampled_from(["guided", "kato"]),
        counts,
        n_sweeps=few,
    ),
)


@st.composite
def images(draw):
    shape = (
        draw(hnp.array_shapes(max_dims=4, max_side=draw(st.sampled_from([3, 7]))))
        if draw(st.booleans())
        else (draw(st.integers(1, 70)), 13, draw(counts))
    )
    dtype = draw(st.sampled_from(["?", "u1", ">i2", "u8", "f2", "f4", "f8"]))
    image = draw(hnp.arrays(dtype, shape))
    if draw(st.booleans()):
        rng = np.random.default_rng(draw(st.integers(0, 99)))
        image = np.where(rng.random(shape) < 0.9, rng.integers(0, 99, shape).astype(dtype), image)
    return draw(st.sampled_from([image, image.T, image[::-1]]))


def assert_finite(result, *names):
    for name in names:
        assert np.isfinite(getattr(result, name)).all(), name


@given(SEGMENTERS, images(), st.sampled_from(["auto", None, 0]), st.sampled_from([None, 0.1, 0.8]))
def test_segmenters(model, image, axis, share):
    with contextlib.suppress(InputError):
        channel = find_channel_axis(image.shape, axis)
        shape = image.shape if channel is None else np.delete(image.shape, channel)
        mask = share and np.random.default_rng(0).random(shape) < share
        fit = model.fit(image, mask, channel_axis=axis, rng=0)
        for result in fit, fit.predict(image, channel_axis=axis):
            assert_finite(result, "means", "covariances", "probabilities", "trace")
            assert result.labels.max() <= result.n_classes
            np.testing.assert_allclose(
                result.probabilities.sum(axis=-1), result.labels > 0, atol=1e-4
            )
            assert result.summary()
        if hasattr(model, "sample"):
            assert_finite(
                model.sample(image, 3, mask, burn_in=2, channel_axis=axis, rng=0), "trace"
            )
        else:
            assert np.array_equal(fit.sample(1, rng=0)[0][0] > 0, fit.labels > 0)


lengths = st.sampled_from([1e-6, 0.02, 0.1, 0.25, 3])
INTERACTIONS = st.one_of(
    st.just(points.Poisson()),
    st.builds(points.HardCore, lengths | st.just("auto")),
    st.builds(points.Strauss, lengths),
    st.builds(points.SquareWell, lengths),
    st.builds(points.StepPotential, st.sets(lengths, min_size=1).map(sorted)),
    st.builds(points.Geyer, lengths, st.sampled_from([0.5, 2, 100])),
    st.builds(points.LennardJones, st.sampled_from([0.02, 0.1])),
)
CORRECTIONS = st.sampled_from(["border", "none", "periodic"])


@given(
    INTERACTIONS,
    st.integers(0, 40),
    st.integers(1, 3),
    st.sampled_from([1, 2, 9]),
    CORRECTIONS,
    st.booleans(),
    st.booleans(),
)
def test_point_fits(interaction, n, dimensions, digits, correction, trend, grid):
    coordinates = np.random.default_rng(n).random((n, dimensions)).round(digits)
    settings = (
        {"method": "logistic", "cell_size": 0.04}
        if grid or (dimensions == 3 and interaction._kind != "step")
        else {"tol": 0.1}
    )
    with contextlib.suppress(InputError):
        pattern = points.PointPattern(coordinates, [(0, 1)] * dimensions)
        for name in "K", "L", "pcf", "G":
            assert_finite(pattern.summary_function(name), "values")
        fit = points.GibbsProcess(
            interaction, {"x": lambda p: p[:, 0]} if trend else None, correction, **settings
        ).fit(pattern)
        assert_finite(fit, "log_pseudolikelihood")
        assert (fit.coefficients < np.inf).all()
        assert not np.isnan([fit.standard_errors, *fit.intervals().T]).any()
        assert_finite(fit.simulate(steps=500, rng=0)[0], "points")


@given(INTERACTIONS, st.data(), st.integers(1, 3), st.booleans(), st.sampled_from([0, 0.2]))
def test_point_simulation(interaction, data, dimensions, periodic, expand):
    values = st.sampled_from([-np.inf, -800, -1, 0, 0.5, 4, 50, np.nan])
    coefficients = [data.draw(values) for _ in range(1 + len(interaction._names))]
    with contextlib.suppress(InputError):
        drawn = points.simulate(
            interaction,
            coefficients,
            [(1, 2)] * dimensions,
            steps=500,
            periodic=periodic,
            expand=expand,
            rng=0,
        )
        assert ((drawn.points >= 1) & (drawn.points <= 2)).all()


FINDERS = st.builds(
    motifs.MotifFinder,
    st.sampled_from([1, 3, "auto"]),
    st.sampled_from([2, 5, 40, (2, 9), (6, 100)]),
    st.sampled_from(["zoops", "oops", "any"]),
    st.sampled_from(["both", "given"]),
    method=st.sampled_from(["exclusion", "mrf", "ml", "gibbs"]),
    background_order=st.sampled_from([None, 2]),
    mask_repeats=st.booleans(),
    max_iter=few,
)
TEXTS = st.sampled_from(["A", "AC", "ACGTacgtN", "ACGU -1", "ACDEFGHIKLMNPQRSTVWYX*"]).flatmap(
    lambda letters: st.lists(
        st.text(letters, max_size=9) | st.text(letters, min_size=40, max_size=70), max_size=6
    )
)


@given(FINDERS, TEXTS, st.sampled_from([0, 1e-3, 1]))
def test_motif_searches(model, sequences, p_value):
    with contextlib.suppress(InputError):
        found = model.fit(sequences, rng=0)
        for motif in found.motifs:
            assert_finite(motif, "matrix", "trace", "p_value")
            np.testing.assert_allclose(motif.matrix.sum(axis=1), 1)
            for sites in motif.sites, motif.scan(sequences, p_value):
                assert np.isfinite(sites["score"]).all()
                assert (sites["start"] + motif.width <= found.lengths[sites["sequence"]]).all()


MEME = b"MEME version 4\nALPHABET= ACGT\nstrands: + -\n"
MEME += b"Background letter frequencies\nA .3 C .2 G .2 T .3\nMOTIF a\n"
SAMPLES = {
    motifs.read_fasta: [
        b">a b\nACGT\nAC\n>c\nGG\n",
        b"@a\nACGT\n+\nIIII\n",
        gzip.compress(b">a\nACGT\n", mtime=0),
    ],
    motifs.read_meme: [
        MEME + b"letter-probability matrix: alength= 4 w= 2 nsites= 9 E= 0\n1 0 0 0\n.5 .5 0 0\n"
    ],
    points.read_points: [
        b'title\n"","x","y"\n"1",1.5,2\n"2",3,4e1\n',
        b"1,5;2\n3;4,25\n7;1\n",
        "x\ty\n1\t2\n3\t4\n".encode("utf-16"),
    ],
    markovfield.load: [(SAVED / "format-1/motif.npz").read_bytes()],
}
PIECES = st.binary(max_size=3) | st.sampled_from(
    [b"\n", b",", b";", b'"', b">", b"#", b" ", b"-", b"e999", b"nan", b"9" * 30, b"MOTIF "]
)


@pytest.mark.parametrize("reader", SAMPLES, ids=lambda reader: reader.__name__)
@given(data=st.data())
def test_parsers_on_mutated_files(tmp_path_factory, reader, data):
    content = bytearray(data.draw(st.sampled_from(SAMPLES[reader])))
    for _ in range(data.draw(few)):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 4))] = data.draw(PIECES)
    (path := tmp_path_factory.getbasetemp() / "mutated").write_bytes(content)
    with contextlib.suppress(InputError):
        assert repr(reader(path))
