"""The statistics of a location, straight from each density's definition."""

import numpy as np

from markovfield import points


def distances(a, b, sides=None):
    gaps = np.abs(a[:, None] - b)
    return np.linalg.norm(gaps if sides is None else np.minimum(gaps, sides - gaps), axis=-1)


def statistics(interaction, places, pattern, sides=None):
    """For adding each of `places`, and whether the hard core allows it."""
    d = distances(places, pattern, sides)
    if isinstance(interaction, points.Geyer):
        near, cap = d <= interaction.radius, interaction.saturation
        counts = (distances(pattern, pattern, sides) <= interaction.radius).sum(axis=1) - 1
        after = np.minimum(cap, counts + near).sum(axis=1) + np.minimum(cap, near.sum(axis=1))
        columns = [after - np.minimum(cap, counts).sum()]
    elif isinstance(interaction, points.LennardJones):
        ratio = interaction.scale / d * (d <= 4 * interaction.scale)
        columns = [
            sign * (ratio**p).sum(axis=1)
            for sign, p in zip((-1, 1), interaction.powers, strict=True)
        ]
    else:
        radii = (0, *interaction._radii)
        columns = [
            ((d > radii[k]) & (d <= radii[k + 1])).sum(axis=1) for k in range(len(radii) - 1)
        ]
    return np.column_stack([np.ones(len(places)), *columns]), (d > interaction._hard_core).all(
        axis=1
    )


def own_statistics(interaction, pattern, sides=None):
    return np.vstack(
        [
            statistics(interaction, p[None], np.delete(pattern, i, 0), sides)[0]
            for i, p in enumerate(pattern)
        ]
    )


# Interactions with coefficients, for an intensity near 1.
PROCESSES = {
    "poisson": (points.Poisson(), [0.0]),
    "hard core": (points.HardCore(0.4), [0.5]),
    "strauss": (points.Strauss(0.6), [0.7, -0.9]),
    "square well": (points.SquareWell(0.6, 0.35), [0.0, 0.4]),
    "step": (points.StepPotential([0.3, 0.55, 0.8], 0.1), [0.6, -1, 0.2, -0.4]),
    "geyer": (points.Geyer(0.4, 1.5), [-0.6, 0.5]),
    "lennard-jones": (points.LennardJones(0.35, (8, 3)), [0.3, 0.8, 0.3]),
}
