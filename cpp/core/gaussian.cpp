#include "core/gaussian.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>
#include <numbers>

namespace mf {
namespace {

using Matrix = Eigen::MatrixXd;

}  // namespace

void apply_floor(double* values, std::span<const double> floor) {
  Eigen::Map<Matrix> covariance(values, floor.size(), floor.size());
  const Eigen::Map<const Eigen::VectorXd> variance(floor.data(), floor.size());
  if (Matrix(covariance - Matrix(variance.asDiagonal())).llt().info() == Eigen::Success) return;
  const Matrix unit = variance.cwiseSqrt() * variance.cwiseSqrt().transpose();
  const Eigen::SelfAdjointEigenSolver<Matrix> eigen(covariance.cwiseQuotient(unit));
  // The second bound keeps the matrix positive definite in spite of rounding.
  const double least = std::max(1.0, 1e-12 * eigen.eigenvalues().maxCoeff());
  const Matrix root =
      eigen.eigenvectors() * eigen.eigenvalues().cwiseMax(least).cwiseSqrt().asDiagonal();
  covariance = root.lazyProduct(root.transpose()).cwiseProduct(unit);
}

Gaussians::Gaussians(int classes, int channels)
    : classes(classes),
      channels(channels),
      means(Index(classes) * channels),
      covariances(means.size() * channels) {
  for (int k = 0; k < classes; ++k)
    for (int c = 0; c < channels; ++c) covariance(k)[c * channels + c] = 1;
}

void Gaussians::fit(const Moments& moments, std::span<const double> floor) {
  require(std::ssize(floor) == channels, "one variance floor is needed for each channel");
  for (int k = 0; k < classes; ++k) {
    const double count = moments.count(k), *sums = moments.of(k) + 1, *products = sums + channels;
    if (!(count > 1e-6)) continue;
    Eigen::Map<Matrix> spread(covariance(k), channels, channels);
    for (int c = 0; c < channels; ++c) {
      mean(k)[c] = sums[c] / count;
      for (int e = 0; e <= c; ++e)
        spread(c, e) = spread(e, c) = *products++ / count - mean(k)[c] * mean(k)[e];
    }
    apply_floor(covariance(k), floor);
  }
}

double Gaussians::squared_distance(int k, const double* x) const {
  using Vector = Eigen::Map<const Eigen::VectorXd>;
  const Eigen::LLT<Matrix> cholesky(Eigen::Map<const Matrix>(covariance(k), channels, channels));
  return cholesky.matrixL()
      .solve(Matrix(Vector(x, channels) - Vector(mean(k), channels)))
      .squaredNorm();
}

std::vector<double> Gaussians::density_table(double power) const {
  using std::numbers::log2e, std::numbers::pi;
  std::vector<double> table;
  for (int k = 0; k < classes; ++k) {
    const Eigen::LLT<Matrix> cholesky(Eigen::Map<const Matrix>(covariance(k), channels, channels));
    require(cholesky.info() == Eigen::Success, "a covariance is not positive definite");
    const Matrix inverse = cholesky.matrixL().solve(Matrix::Identity(channels, channels));
    table.push_back(power * log2e *
                    (inverse.diagonal().array().log().sum() - channels * std::log(2 * pi) / 2));
    table.insert(table.end(), mean(k), mean(k) + channels);
    for (int c = 0; c < channels; ++c)
      for (int e = 0; e <= c; ++e) table.push_back(std::sqrt(power * log2e / 2) * inverse(c, e));
  }
  return table;
}

}  // namespace mf
