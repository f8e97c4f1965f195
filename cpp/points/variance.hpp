// Coeurjolly and Rubak's (2013) A2 + A3: the part of the score's variance that comes from close
// pairs.
#pragma once

#include "points/observed.hpp"

namespace mf::points {

// The observed points' covariates: first the trend's, and then their statistics by slot.
struct Events {
  std::span<const double> table;          // [column][row]
  int trend_columns;                      // the intercept among them
  std::span<const std::int32_t> rows;     // of each point, or negative for none
  Index originals;                        // the later points are periodic copies
  std::vector<std::vector<int>> columns;  // [type][column]: the coefficient that it multiplies
  int coefficients;
};

// `theta` has a coefficient for each term. A2 leaves out the pairs within cores[type][other], which
// are too seldom seen. The result is [coefficient][coefficient].
std::vector<double> pair_variance(const Observed& observed, const Events& events,
                                  std::span<const double> theta, std::span<const double> cores,
                                  Run& run);

}  // namespace mf::points
