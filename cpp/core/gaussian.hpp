// Gaussian classes.
#pragma once

#include <span>
#include <vector>

#include "core/moments.hpp"

namespace mf {

// Raises a covariance matrix, as little as it can, to at least diag(floor).
void apply_floor(double* covariance, std::span<const double> floor);

struct Gaussians {
  int classes = 0, channels = 0;
  std::vector<double> means, covariances;  // [class][channel] and [class][channel][channel]

  Gaussians() = default;
  // Standard normal classes.
  Gaussians(int classes, int channels);

  double* mean(int k) { return &means[Index(k) * channels]; }
  const double* mean(int k) const { return &means[Index(k) * channels]; }
  double* covariance(int k) { return &covariances[Index(k) * channels * channels]; }
  const double* covariance(int k) const { return &covariances[Index(k) * channels * channels]; }

  // Maximum likelihood under covariance >= diag(floor). A class with no weight is left as it is.
  void fit(const Moments& moments, std::span<const double> floor);

  // Mahalanobis, from class k's mean to x.
  double squared_distance(int k, const double* x) const;

  // For each class: c, the mean and a lower triangle W, such that
  // power * log2 density(x) = c - |W (x - mean)|^2.
  std::vector<double> density_table(double power = 1) const;
};

}  // namespace mf
