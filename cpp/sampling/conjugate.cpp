#include "sampling/conjugate.hpp"

#include <Eigen/Cholesky>

#include "core/math.hpp"
#include "core/wishart.hpp"
#include "lattice/kernels.hpp"

namespace mf::sampling {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd, std::numbers::pi;

// Factors in place, into the column-major lower triangle; returns half the log determinant.
double factor(std::vector<double>& matrix, int d) {
  if (d == 1) {
    matrix[0] = std::sqrt(matrix[0]);
    return std::log(matrix[0]);
  }
  Eigen::Map<MatrixXd> map(matrix.data(), d, d);
  const Eigen::LLT<Eigen::Ref<MatrixXd>> cholesky(map);
  return map.diagonal().array().abs().log().sum();
}

double half_log_determinant(std::vector<double> matrix, int d) { return factor(matrix, d); }

// Entry (c, e), with e <= c, of the sum of (x - origin)(x - origin)'.
double scatter(const double* moments, const double* origin, int d, int c, int e) {
  const double* sums = moments + 1;
  return sums[d + c * (c + 1) / 2 + e] - origin[c] * sums[e] - sums[c] * origin[e] +
         moments[0] * origin[c] * origin[e];
}

}  // namespace

void Conjugate::condition(const double* moments, Conjugate& posterior) const {
  const int d = channels();
  const double n = moments[0];
  posterior = *this;
  if (n < 0.5) return;
  posterior.kappa += n;
  posterior.dof += n;
  double* centre = posterior.mean.data();
  for (int c = 0; c < d; ++c) centre[c] = (kappa * mean[c] + moments[1 + c]) / posterior.kappa;
  for (int c = 0; c < d && !known_covariance; ++c) {
    for (int e = 0; e <= c; ++e)
      posterior.scale[e * d + c] = posterior.scale[c * d + e] +=
          scatter(moments, centre, d, c, e) + kappa * (centre[c] - mean[c]) * (centre[e] - mean[e]);
    // Rounding in the sums must not cost the matrix its positive definiteness.
    double& variance = posterior.scale[c * d + c];
    variance =
        std::max(variance, scale[c * d + c]) + 1e-13 * std::abs(moments[1 + d + c * (c + 3) / 2]);
  }
}

double Conjugate::log_marginal(const double* moments) const {
  const int d = channels();
  const double n = moments[0];
  if (n < 0.5) return 0;
  Conjugate posterior;
  condition(moments, posterior);
  const double common = d / 2.0 * (std::log(kappa / posterior.kappa) - n * std::log(pi));
  if (!known_covariance)
    return common + log_multivariate_gamma(posterior.dof / 2, d) -
           log_multivariate_gamma(dof / 2, d) + dof * half_log_determinant(scale, d) -
           posterior.dof * half_log_determinant(posterior.scale, d);
  MatrixXd spread(d, d);
  const double* centre = posterior.mean.data();
  for (int c = 0; c < d; ++c)
    for (int e = 0; e <= c; ++e)
      spread(c, e) = spread(e, c) =
          scatter(moments, centre, d, c, e) + kappa * (centre[c] - mean[c]) * (centre[e] - mean[e]);
  return common - n * (d * std::log(2) / 2 + half_log_determinant(scale, d)) -
         Eigen::Map<const MatrixXd>(scale.data(), d, d).llt().solve(spread).trace() / 2;
}

double Conjugate::log_density(const double* at, const double* covariance) const {
  const int d = channels();
  const Eigen::LLT<MatrixXd> cholesky(Eigen::Map<const MatrixXd>(covariance, d, d));
  const double half_log_det = cholesky.matrixLLT().diagonal().array().log().sum();
  const VectorXd offset =
      Eigen::Map<const VectorXd>(at, d) - Eigen::Map<const VectorXd>(mean.data(), d);
  const MatrixXd spread =
      Eigen::Map<const MatrixXd>(scale.data(), d, d) + kappa * offset * offset.transpose();
  return d / 2.0 * (std::log(kappa / (2 * pi)) - dof * std::log(2)) +
         dof * half_log_determinant(scale, d) - log_multivariate_gamma(dof / 2, d) -
         (dof + d + 2) * half_log_det - cholesky.solve(spread).trace() / 2;
}

Gaussians Conjugate::estimate(const Moments& moments) const {
  Gaussians classes(moments.classes, channels());
  Conjugate posterior;
  for (int k = 0; k < moments.classes; ++k) {
    condition(moments.of(k), posterior);
    std::ranges::copy(posterior.mean, classes.mean(k));
    std::ranges::transform(posterior.scale, classes.covariance(k),
                           [&](double s) { return known_covariance ? s : s / posterior.dof; });
  }
  return classes;
}

Gaussians Conjugate::draw(const Moments& moments, Random& random) const {
  const int d = channels();
  Gaussians classes(moments.classes, d);
  Conjugate posterior;
  for (int k = 0; k < moments.classes; ++k) {
    condition(moments.of(k), posterior);
    MatrixXd root = Eigen::Map<MatrixXd>(posterior.scale.data(), d, d).llt().matrixL();
    if (!known_covariance) {
      // With A A' ~ Wishart(dof, I), (L A'^-1)(L A'^-1)' is inverse Wishart.
      const MatrixXd bartlett = wishart_root(posterior.dof, d, random);
      root = bartlett.triangularView<Eigen::Lower>().solve(root.transpose()).transpose().eval();
    }
    VectorXd noise(d);
    for (double& z : noise) z = random.normal() / std::sqrt(posterior.kappa);
    Eigen::Map<VectorXd>(classes.mean(k), d) =
        Eigen::Map<VectorXd>(posterior.mean.data(), d) + root.lazyProduct(noise);
    Eigen::Map<MatrixXd> covariance(classes.covariance(k), d, d);
    covariance = root.lazyProduct(root.transpose());
    covariance.diagonal() *= 1 + 1e-12;
  }
  return classes;
}

void Predictive::set(const Conjugate& prior, const double* moments) {
  prior.condition(moments, posterior_);
  const int d = prior.channels();
  const double half_log_det = factor(posterior_.scale, d), kappa = posterior_.kappa;
  const auto constant = [&](double ratio, double dof) {
    return d / 2.0 * std::log(ratio / pi) - half_log_det +
           (prior.known_covariance ? -d * std::numbers::ln2 / 2
                                   : log_gamma(dof / 2) - log_gamma((dof - d) / 2));
  };
  shrink_ = kappa / (kappa + 1);
  constant_ = constant(shrink_, posterior_.dof + 1);
  if (moments[0] < 1.5) return;
  stretch_ = kappa / (kappa - 1);
  constant_without_ = constant(1 / stretch_, posterior_.dof);
}

double Predictive::squared_distance(const float* x, Index step) const {
  const int d = posterior_.channels();
  double white[lattice::max_channels], distance = 0;
  for (int c = 0; c < d; ++c) {
    double residual = x[c * step] - posterior_.mean[c];
    for (int e = 0; e < c; ++e) residual -= posterior_.scale[e * d + c] * white[e];
    white[c] = residual / posterior_.scale[c * d + c];
    distance += white[c] * white[c];
  }
  return distance;
}

double Predictive::log_density(const float* x, Index step) const {
  const double distance = shrink_ * squared_distance(x, step);
  return constant_ -
         (posterior_.known_covariance ? distance : (posterior_.dof + 1) * std::log(1 + distance)) /
             2;
}

// Taking x out multiplies the determinant of the scale by 1 - distance.
double Predictive::log_density_without(const float* x, Index step) const {
  const double distance = stretch_ * squared_distance(x, step);
  if (posterior_.known_covariance) return constant_without_ - distance / 2;
  return constant_without_ + (posterior_.dof - 1) * std::log(std::max(1 - distance, 1e-300)) / 2;
}

}  // namespace mf::sampling
