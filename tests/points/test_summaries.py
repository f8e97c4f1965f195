from types import SimpleNamespace

import numpy as np
import pandas
import pytest
import shapely

from bench.cases.typed_points import tissue
from markovfield import InputError
from markovfield.points import PointPattern, Poisson, simulate
from point_twin import distances

SHAPE = shapely.Polygon([(0, 0), (9, 0), (9, 4), (5, 3), (3, 8)], [[(2, 1), (5, 1), (4, 2.5)]])
SHAPE |= shapely.box(7, 5, 9, 7)


def visible_share(correction, start, end):
    if correction == "translation":
        return (
            SHAPE.intersection(shapely.transform(SHAPE, lambda p: p + end - start)).area
            / SHAPE.area
        )
    circle = shapely.Point(start).buffer(np.hypot(*(end - start)), 256).boundary
    return circle.intersection(SHAPE).length / circle.length


@pytest.mark.parametrize("correction", ["isotropic", "translation"])
def test_edge_corrections_match_exact_geometry(correction):
    inner = simulate(Poisson(), [-0.3], SHAPE, rng=0).points
    places = np.vstack([inner, [(0, 0), (4, 0), (5, 3), (2, 1)]])  # corners and edges too
    radii, d = np.array([0.8, 1.7, 3.1]), distances(places, places)
    pairs = np.argwhere((d > 0) & (d <= radii[-1]))
    weights = [1 / visible_share(correction, *places[pair]) for pair in pairs]
    expected = (d[tuple(pairs.T)] <= radii[:, None]) @ weights * SHAPE.area / len(d) / (len(d) - 1)
    found = PointPattern(places, SHAPE).summary_function("K", radii, correction=correction)
    np.testing.assert_allclose(found.values, expected, rtol=1e-3)


@pytest.mark.parametrize("correction", ["isotropic", "translation", "border"])
def test_the_true_intensity_takes_a_trend_out_of_k(correction):
    trend, radii = {"x": lambda p: p[:, 0]}, np.array([0.5, 1])
    pattern = simulate(Poisson(), [3, 0.3], [(0, 8)] * 2, trend=trend, rng=0)
    plain, fair = (
        pattern.summary_function("K", radii, correction=correction, intensity=intensity)
        for intensity in (None, lambda p: np.exp(3 + 0.3 * p[:, 0]))
    )
    assert (plain.values > 1.1 * plain.poisson).all()
    np.testing.assert_allclose(fair.values, fair.poisson, rtol=0.07)


def test_cross_g_is_the_distribution_of_the_nearest_other_type():
    cells = tissue(400, 6)
    d = distances(cells.select("t0").points, cells.select("t5").points).min(axis=1)
    found = cells.summary_function("G", [1, 3, 9], correction="none", types=("t0", "t5"))
    np.testing.assert_allclose(found.values, np.mean(d[:, None] <= [1, 3, 9], axis=0))


def test_shuffling_finds_patches_and_has_its_size():
    assert tissue(2500, 2).label_envelope("L", 19, types=("t0", "t1")).p_value == 0.05
    cells = tissue(225, 2)
    rng, ranks = np.random.default_rng(0), []
    for seed in range(60):
        mixed = PointPattern(cells.points, cells.window, types=rng.permutation(cells.types))
        ranks.append(mixed.label_envelope("K", 3, types=("t0", "t1"), rng=seed).p_value)
    assert 0.52 < np.mean(ranks) < 0.73


def test_faults_are_named():
    cells = tissue(100, 2)
    for settings, cause in [
        ({"types": ("t0", "t7")}, "no type 't7'"),
        ({"intensity": np.ones(3)}, "each of the 100 points"),
        ({"intensity": np.zeros(100)}, "positive"),
        ({"bandwidth": 1}, "pcf"),
    ]:
        with pytest.raises(InputError, match=cause):
            cells.summary_function("K", **settings)
    for types in ["a", None], [1, np.nan], pandas.Categorical(["a", None]):
        with pytest.raises(InputError, match="no value for 1 of the points, first number 1"):
            PointPattern([0.2, 0.4], [(0, 1)], types=types)


def test_geometry_and_spatial_coordinates_are_preferred_to_columns():
    places, box = np.array([[1.0, 2], [3, 4]]), [(0, 9)] * 2
    table = pandas.DataFrame({"x": [7, 8], "y": [5, 6], "kind": [2.0, 10.0]})
    annotated = SimpleNamespace(obs=table, obsm={"spatial": places})
    for source in table.assign(geometry=shapely.points(places)), annotated:
        pattern = PointPattern(source, box, types="kind")
        assert np.array_equal(pattern.points, places) and pattern.type_names == ("10", "2")
    with pytest.raises(InputError, match=r"only \['X_umap'\]"):
        PointPattern(SimpleNamespace(obs=table, obsm={"X_umap": places}), box)
    with pytest.raises(InputError, match="2 geometries are not single points"):
        PointPattern(table.assign(geometry=[SHAPE, None]), box)
