// Special functions and small statistics.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

namespace mf {

constexpr double infinity = std::numeric_limits<double>::infinity();

// std::lgamma writes a global sign, which is a race between threads.
inline double log_gamma(double x) {
  int sign;
  return lgamma_r(x, &sign);
}

inline double log_multivariate_gamma(double a, int d) {
  double total = d * (d - 1) / 4.0 * std::log(std::numbers::pi);
  for (int i = 0; i < d; ++i) total += log_gamma(a - i / 2.0);
  return total;
}

// It reorders the values, of which there must be some.
inline double quantile(std::span<double> values, double share) {
  const auto at = values.begin() + std::lround(share * (values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

// Replaces logarithms by the probabilities that they imply, and returns the log of their sum.
inline double softmax(std::span<double> values) {
  const double top = *std::ranges::max_element(values);
  double total = 0;
  for (double& value : values) {
    const bool negligible = value - top < -40;
    value = negligible ? 0 : std::exp(value - top);
    total += value;
  }
  for (double& value : values) value /= total;
  return top + std::log(total);
}

}  // namespace mf
