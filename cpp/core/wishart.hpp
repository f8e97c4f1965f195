#pragma once

#include <Eigen/Core>

#include "core/random.hpp"

namespace mf {

// Bartlett's lower triangle A, for which A A' ~ Wishart(dof, identity).
inline Eigen::MatrixXd wishart_root(double dof, int d, Random& random) {
  Eigen::MatrixXd root = Eigen::MatrixXd::Zero(d, d);
  for (int c = 0; c < d; ++c) {
    const double log_chi2 = std::log(2) + random.log_gamma((dof - c) / 2);
    // A vague prior's wildest draws are cut to what a Cholesky factor can take.
    root(c, c) = std::exp(std::max(log_chi2, d == 1 ? -200.0 : -16.0) / 2);
    for (int e = 0; e < c; ++e) root(c, e) = random.normal();
  }
  return root;
}

}  // namespace mf
