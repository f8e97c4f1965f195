"""The statistics of a location, straight from each density's definition."""

import itertools

import numpy as np

from markovfield import points

# Evenly spread over the unit disc.
_TURNS = np.arange(3000) + 0.5
DISC = np.sqrt(_TURNS / 3000)[:, None] * np.c_[np.cos(2.399963 * _TURNS), np.sin(2.399963 * _TURNS)]


def offsets(a, b, sides=None):
    gaps = b - a[:, None]
    return gaps if sides is None else gaps - sides * np.rint(gaps / sides)


def distances(a, b, sides=None):
    return np.linalg.norm(offsets(a, b, sides), axis=-1)


def _geyer(near, counts, cap):
    after = np.minimum(cap, counts + near).sum(axis=1) + np.minimum(cap, near.sum(axis=1))
    return after - np.minimum(cap, counts).sum()


def _covered(gaps, radius):
    near = gaps[np.hypot(*gaps.T) < 2 * radius] / radius
    return (distances(DISC, near) < 1).any(axis=1).mean()


def _typed(interaction, d, between, code, codes):
    """A column for every pair of types that has a radius; the radii are matrices."""
    radii, columns = np.array(interaction.radii, float), []
    cores = getattr(interaction, "hard_core", None) or 0 * radii
    if isinstance(interaction, points.MultiHardCore):
        radii, cores = np.nan * radii, radii
    for a, b in itertools.combinations_with_replacement(range(len(radii)), 2):
        if np.isnan(radii[a, b]):
            continue
        near = (d <= radii[a, b]) & (codes == a + b - code) & (code in (a, b))
        if isinstance(interaction, points.MultiGeyer):
            counts = (between[:, codes == code] <= radii[a, b]).sum(axis=1) - (codes == code)
            columns.append(_geyer(near, counts, interaction.saturation))
        else:
            columns.append(near.sum(axis=1))
    return columns, ~(d <= np.array(cores, float)[code, codes]).any(axis=1)


def _columns(interaction, places, pattern, sides, code, codes):
    d = distances(places, pattern, sides)
    core = getattr(interaction, "hard_core", None) or 0
    match interaction:
        case points.Hybrid(parts):
            each = [_columns(part, places, pattern, sides, code, codes) for part in parts.values()]
            return [c for own, _ in each for c in own], np.all([ok for _, ok in each], axis=0)
        case points.MultiStrauss() | points.MultiHardCore() | points.MultiGeyer():
            return _typed(interaction, d, distances(pattern, pattern, sides), code, codes)
        case points.Geyer(radius, cap):
            counts = (distances(pattern, pattern, sides) <= radius).sum(axis=1) - 1
            columns = [_geyer(d <= radius, counts, cap)]
        case points.LennardJones(scale, (high, low)):
            ratio, core = scale / d * (d <= 4 * scale), scale / 4
            columns = [-(ratio**high).sum(axis=1), (ratio**low).sum(axis=1)]
        case points.SoftCore(scale, kappa, cutoff):
            columns = [-((scale / d) ** (2 / kappa) * (d <= cutoff)).sum(axis=1)]
            core = scale / 25 ** (kappa / 2)
        case points.DiggleGratton(radius):
            columns = [np.log(np.clip((d - core) / (radius - core), 1e-300, 1)).sum(axis=1)]
        case points.AreaInteraction(radius):
            columns = [[_covered(gaps, radius) for gaps in offsets(places, pattern, sides)]]
        case points.StepPotential(radii):
            bands = itertools.pairwise((0, *radii))
            columns = [((d > low) & (d <= high)).sum(axis=1) for low, high in bands]
        case points.Strauss(radius) | points.SquareWell(radius):
            columns = [(d <= radius).sum(axis=1)]
        case _:
            columns, core = [], getattr(interaction, "radius", 0)
    return columns, (d > core).all(axis=1)


def statistics(interaction, places, pattern, sides=None, code=0, codes=None, n_types=1):
    """For adding each of `places` with the type `code`, and whether the hard cores allow it."""
    columns, allowed = _columns(interaction, places, pattern, sides, code, codes)
    return np.column_stack([np.eye(n_types)[[code] * len(places)], *columns]), allowed


def own_statistics(interaction, pattern, sides=None, codes=None, n_types=1):
    codes = np.zeros(len(pattern), int) if codes is None else codes
    rows = [
        statistics(
            interaction,
            p[None],
            np.delete(pattern, i, 0),
            sides,
            codes[i],
            np.delete(codes, i),
            n_types,
        )[0]
        for i, p in enumerate(pattern)
    ]
    return np.vstack(rows)


# Interactions with coefficients, for an intensity near 1.
PROCESSES = {
    "poisson": (points.Poisson(), [0.0]),
    "hard core": (points.HardCore(0.4), [0.5]),
    "strauss": (points.Strauss(0.6), [0.7, -0.9]),
    "square well": (points.SquareWell(0.6, 0.35), [0.0, 0.4]),
    "step": (points.StepPotential([0.3, 0.55, 0.8], 0.1), [0.6, -1, 0.2, -0.4]),
    "geyer": (points.Geyer(0.4, 1.5), [-0.6, 0.5]),
    "lennard-jones": (points.LennardJones(0.35, (8, 3)), [0.3, 0.8, 0.3]),
    "soft core": (points.SoftCore(0.3, 0.7, 0.9), [0.7, 1.0]),
    "diggle-gratton": (points.DiggleGratton(0.8, 0.2), [0.8, 0.9]),
    "hybrid": (
        points.Hybrid(near=points.SquareWell(0.35, 0.1), far=points.Geyer(0.6, 2)),
        [-0.2, -0.8, 0.25],
    ),
}

TYPES = ("a", "b", "c")
_RADII = [[0.7, 0.5, np.nan], [0.5, 0.9, 0.6], [np.nan, 0.6, 0.8]]
_CORES = [[0.3, 0.2, 0.4], [0.2, np.nan, 0.1], [0.4, 0.1, 0.3]]
# For the plane only; the first three coefficients are the types' log_beta.
TYPED_PROCESSES = {
    "multi-hard": (points.MultiHardCore(_CORES), [-0.7, -1, -0.5]),
    "multi-strauss": (
        points.MultiStrauss(_RADII, _CORES),
        [-0.7, -0.5, -0.6, -0.4, 0.5, -0.8, -0.5, 0],
    ),
    "multi-geyer": (points.MultiGeyer(_RADII, 1.5), [-1.2, -1, -1.1, 0.3, -0.4, 0.2, 0.4, -0.3]),
    "area": (points.AreaInteraction(0.3), [-1.5, -1.2, -1.4, 1.0]),
    "hybrid": (
        points.Hybrid(
            pairs=points.MultiStrauss(_RADII),
            all=points.Geyer(0.4, 1),
            soft=points.DiggleGratton(0.3, 0.05),
        ),
        [-0.8, -0.7, -0.9, -0.4, -0.2, -0.5, -0.3, -0.6, 0.4, 0.5],
    ),
}
