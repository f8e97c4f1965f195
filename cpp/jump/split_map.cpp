#include "jump/split_map.hpp"

#include <Eigen/Cholesky>

#include "core/math.hpp"
#include "core/wishart.hpp"

namespace mf::jump {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

// u ~ Beta(2, 2); v has density ~ (1 - |v|^2)^(ball_dof / 2 - 1); b is matrix Beta from two
// Wisharts.
constexpr double ball_dof = 3;
double wishart_dof(int d) { return 2 * d + 4; }

VectorXd as_vector(const std::vector<double>& values) {
  return VectorXd::Map(values.data(), values.size());
}
MatrixXd as_matrix(const std::vector<double>& values) {
  const int d = std::lround(std::sqrt(values.size()));
  return MatrixXd::Map(values.data(), d, d);
}
std::vector<double> flat(const MatrixXd& values) {
  return {values.data(), values.data() + values.size()};
}

MatrixXd root(const MatrixXd& matrix) { return matrix.llt().matrixL(); }
MatrixXd solve(const MatrixXd& lower, const MatrixXd& right) {
  return lower.triangularView<Eigen::Lower>().solve(right);
}
MatrixXd product(const MatrixXd& a, const MatrixXd& b) { return a.lazyProduct(b); }
MatrixXd square(const MatrixXd& a) { return product(a, a.transpose()); }
MatrixXd symmetric(const MatrixXd& a) { return (a + a.transpose()) / 2; }
// k b k', and its inverse
MatrixXd colour(const MatrixXd& k, const MatrixXd& b) {
  return symmetric(product(product(k, b), k.transpose()));
}
MatrixXd whiten(const MatrixXd& k, const MatrixXd& s) {
  return symmetric(solve(k, solve(k, s).transpose()));
}

double log_determinant(const MatrixXd& matrix) {
  const Eigen::LLT<MatrixXd> cholesky(matrix);
  return cholesky.info() == Eigen::Success ? 2 * cholesky.matrixLLT().diagonal().array().log().sum()
                                           : -infinity;
}

}  // namespace

Auxiliary Auxiliary::draw(int d, Random& random) {
  const double x = std::exp(random.log_gamma(2)), y = std::exp(random.log_gamma(2));
  VectorXd z(d);
  for (double& value : z) value = random.normal();
  z /= std::sqrt(z.squaredNorm() + 2 * std::exp(random.log_gamma(ball_dof / 2)));
  const MatrixXd first = square(wishart_root(wishart_dof(d), d, random));
  const MatrixXd total = first + square(wishart_root(wishart_dof(d), d, random));
  return {x / (x + y), flat(z), flat(whiten(root(total), first))};
}

double Auxiliary::log_density() const {
  const int d = v.size();
  const double n = wishart_dof(d);
  const MatrixXd share = as_matrix(b);
  return std::log(6 * u * (1 - u)) + log_gamma((ball_dof + d) / 2) - log_gamma(ball_dof / 2) -
         d / 2.0 * std::log(std::numbers::pi) +
         (ball_dof / 2 - 1) * std::log1p(-as_vector(v).squaredNorm()) +
         log_multivariate_gamma(n, d) - 2 * log_multivariate_gamma(n / 2, d) +
         (n - d - 1) / 2 *
             (log_determinant(share) + log_determinant(MatrixXd::Identity(d, d) - share));
}

Split split(const Component& parent, const Auxiliary& auxiliary) {
  const double u = auxiliary.u;
  const VectorXd mean = as_vector(parent.mean);
  const MatrixXd s = as_matrix(parent.covariance), b = as_matrix(auxiliary.b);
  const VectorXd m = product(root(s), as_vector(auxiliary.v));
  const MatrixXd k = root(s - square(m)), rest = MatrixXd::Identity(m.size(), m.size()) - b;
  return {parent,
          {u * parent.weight, flat(mean + m * std::sqrt((1 - u) / u)), flat(colour(k, b) / u)},
          {(1 - u) * parent.weight, flat(mean - m * std::sqrt(u / (1 - u))),
           flat(colour(k, rest) / (1 - u))},
          auxiliary};
}

Split merge(const Component& first, const Component& second) {
  const double weight = first.weight + second.weight, u = first.weight / weight;
  const VectorXd a = as_vector(first.mean), b = as_vector(second.mean),
                 m = std::sqrt(u * (1 - u)) * (a - b);
  const MatrixXd part = u * as_matrix(first.covariance),
                 within = part + (1 - u) * as_matrix(second.covariance);
  const MatrixXd s = within + square(m);
  return {{weight, flat(u * a + (1 - u) * b), flat(s)},
          first,
          second,
          {u, flat(solve(root(s), m)), flat(whiten(root(within), part))}};
}

double Split::log_jacobian() const {
  const double d = parent.mean.size(), u = auxiliary.u;
  return std::log(parent.weight) + (d + 2) / 2 * log_determinant(as_matrix(parent.covariance)) +
         (d + 1) / 2 * std::log1p(-as_vector(auxiliary.v).squaredNorm()) -
         d * (d + 2) / 2 * std::log(u * (1 - u));
}

bool Split::is_sound() const {
  double total = auxiliary.log_density() + log_jacobian();
  for (const Component* child : {&first, &second})
    total += log_determinant(as_matrix(child->covariance));
  return std::isfinite(total);
}

}  // namespace mf::jump
