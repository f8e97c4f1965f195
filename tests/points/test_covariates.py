import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import markovfield
from bench.cases.patterns import strauss
from markovfield import InputError
from markovfield.points import (
    GibbsProcess,
    PointPattern,
    Poisson,
    Raster,
    Strauss,
    Window,
    simulate,
)

STRIP = [(0, 4), (0, 1)]
LEVELS = {1: "grass", 2: "wood", 3: "rock", 5: "lake"}


def in_cells(counts):
    x = np.repeat(np.arange(4), counts)
    return PointPattern(np.c_[x, 0 * x] + np.random.default_rng(0).random((len(x), 2)), STRIP)


def test_a_factor_with_an_offset_has_its_closed_form(tmp_path):
    cover, people = Raster([[1, 2, 3, 5]], STRIP, LEVELS), np.log([[2, 1, 4, 9]])
    model = GibbsProcess(Poisson(), {"cover": cover}, offset=Raster(people, STRIP))
    with pytest.warns(UserWarning, match="cover=lake is minus infinity: no point lies"):
        fit = model.fit(in_cells([20, 30, 10, 0]))
    assert fit.names.tolist() == ["log_beta", "cover=wood", "cover=rock", "cover=lake"]
    np.testing.assert_allclose(np.exp(fit.coefficients), [10, 3, 0.25, 0])
    np.testing.assert_allclose(fit.standard_errors**2, [1 / 20, 1 / 20 + 1 / 30, 0.15, np.inf])
    assert fit.log_pseudolikelihood == pytest.approx(sum(n * np.log(n) - n for n in (20, 30, 10)))
    fit.save(tmp_path / "a.npz")
    drawn = np.concatenate(
        [p.points for p in markovfield.load(tmp_path / "a.npz").simulate(40, rng=0)]
    )
    np.testing.assert_allclose(
        np.histogram(drawn[:, 0], range(5))[0] / 40, [20, 30, 10, 0], rtol=0.15
    )


def test_an_empty_baseline_gives_way():
    model = GibbsProcess(Poisson(), {"cover": Raster([[1, 2, 3, 5]], STRIP, LEVELS)})
    with pytest.warns(UserWarning, match="so wood is the baseline|grass is minus inf") as seen:
        fit = model.fit(in_cells([0, 30, 10, 15]))
    assert len(seen) == 2 and fit.names[1] == "cover=grass"
    np.testing.assert_allclose(np.exp(fit.coefficients), [30, 0, 1 / 3, 1 / 2])
    with pytest.raises(InputError, match="holds 4, which levels lacks"):
        Raster([[1, 4]], STRIP, LEVELS)


def test_a_raster_clipped_to_the_window_is_carried_to_its_edge():
    disc, extent = shapely.Point(0, 0).buffer(10.2), [(-10, 10)] * 2
    x, y = np.meshgrid(*[np.arange(-9.75, 10, 0.5)] * 2)
    pattern = simulate(Poisson(), [0.5, 0.1], disc, trend={"x": lambda p: p[:, 0]}, rng=0)
    exact = GibbsProcess(Poisson(), {"x": lambda p: p[:, 0]}).fit(pattern)
    clipped = np.where(shapely.contains_xy(disc, x, y), x, np.nan)
    with pytest.warns(UserWarning, match="no value of x, and took that of the nearest"):
        fit = GibbsProcess(Poisson(), {"x": Raster(clipped, extent)}).fit(pattern)
    assert (np.abs(fit.coefficients - exact.coefficients) < 0.2 * exact.standard_errors).all()
    assert len(fit.simulate(rng=0)[0]) == pytest.approx(len(pattern), rel=0.15)
    clipped[20, 20] = np.nan
    with pytest.raises(InputError, match=r"no value at .*gaps=.drop"):
        GibbsProcess(Poisson(), {"x": Raster(clipped, extent)}).fit(pattern)


@pytest.mark.parametrize("method", ["limit", "logistic"])
def test_points_in_dropped_gaps_are_neighbours_only(method):
    pattern = simulate(Strauss(1), [0.5, -0.7], [(0, 20)] * 2, rng=0)
    inner = Raster(np.pad(np.zeros((8, 8)), 1, constant_values=np.nan), pattern.window.bounds)
    with pytest.warns(UserWarning, match=r"left out, with \d+ points"):
        fit = GibbsProcess(Strauss(1), None, "none", method, offset=inner, gaps="drop").fit(pattern)
    twin = GibbsProcess(Strauss(1), border=2).fit(pattern)
    np.testing.assert_allclose(fit.coefficients, twin.coefficients, atol=3e-3)
    np.testing.assert_allclose(fit.standard_errors, twin.standard_errors, rtol=3e-3)
    assert fit.n_points_used == twin.n_points_used


def test_a_point_where_the_offset_forbids_one_is_refused():
    with pytest.raises(InputError, match="5 points cannot occur"):
        GibbsProcess(Poisson(), offset=Raster([[0, -np.inf]], STRIP)).fit(in_cells([9, 9, 5, 0]))


@given(arrays(bool, st.tuples(st.integers(1, 7), st.integers(1, 7))).filter(np.any))
def test_a_mask_gives_the_window_of_its_pixels(mask):
    window, scaled = Window.from_mask(mask), Window.from_mask(mask, [(5e5, 5e5 + 3), (-1, 1)])
    assert window.size == mask.sum() and scaled.size == pytest.approx(6 * mask.mean())
    centres = np.argwhere(np.ones_like(mask))[:, ::-1].astype(float)
    margins = window._margins(centres)
    assert np.array_equal(margins > 0, mask.ravel())
    if window.wkt:
        expected = shapely.distance(shapely.points(centres), window.polygon.boundary)
        np.testing.assert_allclose(np.abs(margins), expected)


def test_a_coarse_mesh_leaves_the_rest_of_a_study():
    with pytest.warns(UserWarning, match="no estimate at a cell size of 5"):
        study = GibbsProcess(Strauss(0.5)).mesh_study(strauss(200), [5, 0.05])
    assert np.isnan(study.coefficients[0]).all()
    np.testing.assert_allclose(study.coefficients[1], study.limit, atol=0.03)
