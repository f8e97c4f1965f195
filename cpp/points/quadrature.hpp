// Integrals of the conditional intensity over a window, for each type. Without a grid, lengths
// along the mesh's lines are exact.
#pragma once

#include <optional>

#include "points/mesh.hpp"
#include "points/rows.hpp"

namespace mf::points {

struct Quadrature {
  const Observed& observed;
  const Window& window;
  const Mesh& mesh;
  const std::optional<Grid>& grid;

  // Places in one tile with equal statistics make one row.
  std::vector<Rows> rows(Run& run) const;

  // A row for each tile, with no statistics, weighted by the interaction's factor under `theta`.
  std::vector<Rows> tiles(std::span<const double> theta, Run& run) const;

  // For models with too many different rows to keep: the integral of t t' lambda, where t holds 1,
  // the covariates and the statistics, and log lambda = offset + theta[type] . t.
  // trend[tile] holds the offset, which may be minus infinity, and then the covariates.
  std::vector<std::vector<double>> moments(std::span<const double> trend,
                                           const std::vector<std::vector<double>>& theta,
                                           Run& run) const;
};

}  // namespace mf::points
