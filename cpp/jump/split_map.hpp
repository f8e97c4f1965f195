// A bijection between one Gaussian class plus auxiliary variables and two classes, which keeps the
// total weight, mean and second moment.
#pragma once

#include <vector>

#include "core/random.hpp"

namespace mf::jump {

struct Component {
  double weight;
  std::vector<double> mean, covariance;
};

// 0 < u < 1, |v| < 1, and symmetric 0 < b < identity.
struct Auxiliary {
  double u;
  std::vector<double> v, b;

  static Auxiliary draw(int channels, Random& random);
  double log_density() const;
};

struct Split {
  Component parent, first, second;
  Auxiliary auxiliary;

  // Of (parent, auxiliary) -> (first, second), counting symmetric matrices by one triangle.
  double log_jacobian() const;
  // False if rounding has cost a covariance its positive definiteness.
  bool is_sound() const;
};

Split split(const Component& parent, const Auxiliary& auxiliary);
Split merge(const Component& first, const Component& second);

}  // namespace mf::jump
