// Interactions, as the statistics that a location has given its neighbours.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

namespace mf::points {

constexpr int max_terms = 64;

struct Interaction {
  // step: the neighbours in each band (radii[k - 1], radii[k]].
  // geyer: the change in the sum over points of min(saturation, neighbours within radii[0]).
  // lennard_jones: -sum (scale / d)^powers[0] and sum (scale / d)^powers[1], out to radii[0].
  enum class Kind { step, geyer, lennard_jones };

  Kind kind;
  double hard_core;  // no neighbour may be this near; 0 for none
  std::vector<double> radii;
  double saturation, scale;
  std::array<int, 2> powers;

  int terms() const { return kind == Kind::lennard_jones ? 2 : radii.size(); }
  double range() const { return radii.empty() ? hard_core : radii.back(); }
  bool forbids(double squared) const { return hard_core > 0 && squared <= hard_core * hard_core; }

  // Geyer: a point's part of the sum, and what its last neighbour added to that.
  double saturated(double neighbours) const { return std::min(saturation, neighbours); }
  double last_share(double neighbours) const {
    return saturated(neighbours) - saturated(neighbours - 1);
  }

  // Calls add(term, value) for a pair within range. Not for Geyer, which is no pair potential.
  template <class Add>
  void for_each_term(double squared, Add add) const {
    if (kind == Kind::lennard_jones) {
      const double ratio = scale / std::sqrt(squared);
      add(0, -power(ratio, powers[0]));
      add(1, power(ratio, powers[1]));
    } else if (!radii.empty()) {
      int band = 0;
      for (std::size_t k = 0; k + 1 < radii.size(); ++k) band += squared > radii[k] * radii[k];
      add(band, 1.0);
    }
  }

  // What two points alone, at this distance, add to the log density.
  double pair_potential(std::span<const double> theta, double distance) const {
    if (forbids(distance * distance)) return -std::numeric_limits<double>::infinity();
    if (distance > range()) return 0;
    if (kind == Kind::geyer) return 2 * saturated(1) * theta[0];
    double total = 0;
    for_each_term(distance * distance,
                  [&](int term, double value) { total += theta[term] * value; });
    return total;
  }

  static double power(double x, int n) {
    double result = 1;
    for (; n; n >>= 1, x *= x) result *= n & 1 ? x : 1;
    return result;
  }
};

}  // namespace mf::points
