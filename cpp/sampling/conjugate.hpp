// The conjugate prior of a Gaussian class, and what follows from it in closed form.
#pragma once

#include "core/gaussian.hpp"
#include "core/random.hpp"

namespace mf::sampling {

// covariance ~ inverse Wishart(dof, scale), and mean ~ N(this mean, covariance / kappa).
// With `known_covariance`, the covariance is `scale` and `dof` is unused.
struct Conjugate {
  std::vector<double> mean;
  double kappa, dof;
  std::vector<double> scale;
  bool known_covariance;

  int channels() const { return mean.size(); }

  // `moments` is one class's row. `posterior` is overwritten, and its storage reused.
  void condition(const double* moments, Conjugate& posterior) const;
  double log_marginal(const double* moments) const;
  double log_density(const double* mean, const double* covariance) const;

  // Each class's posterior mean, with the inverse of its expected precision.
  Gaussians estimate(const Moments& moments) const;
  Gaussians draw(const Moments& moments, Random& random) const;
};

// The density of one more observation in a class: Student's t, or normal for a known covariance.
class Predictive {
 public:
  void set(const Conjugate& prior, const double* moments);
  // Channel c is x[c * step].
  double log_density(const float* x, Index step) const;

  // Of a member, given the others; the class must have two or more.
  double log_density_without(const float* x, Index step) const;

 private:
  double squared_distance(const float* x, Index step) const;

  Conjugate posterior_;  // its scale holds the Cholesky factor
  double shrink_, constant_, stretch_, constant_without_;
};

}  // namespace mf::sampling
