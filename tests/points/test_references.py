"""Multitype, replicated and clustered patterns, against spatstat and independent limits."""

import numpy as np
import pytest

from bench.cases.typed_points import References
from markovfield.points import ClusterProcess

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def references(data):
    return References(data / "typed-points")


@pytest.mark.parametrize("number", range(27))
def test_fits(references, number):
    case = references.index["fits"][number]
    fit = references.model(case).fit(*references.data(case["data"]))
    assert sorted(fit.names) == sorted(case["names"])
    order = [fit.names.tolist().index(name) for name in case["names"]]
    errors = np.array(case["standard_error"], float)
    assert np.nanmax(np.abs(fit.coefficients[order] - case["estimate"]) / errors) < 0.05
    assert fit.converged and fit.n_points_used == case["n_points_used"]
    assert fit.log_pseudolikelihood == pytest.approx(
        case["log_pseudolikelihood"], abs=0.3, rel=1e-4
    )
    if "standard_error_with_hard_core" in case:  # which has two valid estimates
        expected = case["standard_error_with_hard_core"]
        np.testing.assert_allclose(fit.standard_errors[order], expected, rtol=0.2)
    else:
        expected = np.nan_to_num(errors, nan=np.inf)
        np.testing.assert_allclose(fit.standard_errors[order], expected, rtol=0.01)
    if "standard_error_between" in case:
        expected = np.array(case["standard_error_between"], float)
        np.testing.assert_allclose(fit.standard_errors_between[order], expected, rtol=0.03)


@pytest.mark.parametrize("number", range(5))
def test_summaries(references, number):
    case = references.index["summaries"][number]
    (pattern,) = references.data(case["data"])

    def values(name, **settings):
        return pattern.summary_function(name, case["radii"], types=case["types"], **settings).values

    (first, slope), (second, _) = case["log_intensity"]
    levels = np.where(pattern.types == case["types"][0], first, second) if case["types"] else first
    intensity = np.exp(levels + slope * pattern.points[:, 0])
    for correction, rtol in ("isotropic", 1e-6), ("translation", 1e-3):
        found = values("K", correction=correction, intensity=intensity)
        np.testing.assert_allclose(found, case["K_inhomogeneous"][correction], rtol)
        np.testing.assert_allclose(values("L", correction=correction), case["L"][correction], rtol)
        found = values("pcf", correction=correction, bandwidth=case["bandwidth"])
        np.testing.assert_allclose(found, case["pcf"][correction], 3 * rtol, 1e-9)
    np.testing.assert_allclose(values("K", correction="border"), case["K"]["border"], 0.01)
    np.testing.assert_allclose(values("G"), case["G"], atol=1e-6)


@pytest.mark.parametrize("number", range(3))
def test_clusters(references, number):
    case = references.index["clusters"][number]
    model = ClusterProcess(case["kind"].lower(), references.trend(case), None, case["max_radius"])
    fit = model.fit(*references.data(case["data"]))
    assert fit.parameters == pytest.approx(case["parameters"], rel=0.01)
    np.testing.assert_allclose(fit.standard_errors, case["standard_error"], rtol=0.02)
    assert (np.abs(fit.coefficients - case["estimate"]) < 0.05 * fit.standard_errors).all()
    assert fit.converged and not fit.is_at_limit
