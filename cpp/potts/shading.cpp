#include "potts/shading.hpp"

#include <Eigen/Cholesky>

namespace mf::potts {

using namespace lattice;

namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

constexpr int max_degree = 8;

// Weighted least squares; `targets` are already multiplied by the weights.
VectorXd solve(const std::vector<double>& rows, const std::vector<Shape>& powers,
               const VectorXd& weights, const VectorXd& targets) {
  const Index p = powers.size(), n = weights.size();
  const Eigen::Map<const MatrixXd> terms(rows.data(), p, n);
  MatrixXd normal = terms * weights.asDiagonal() * terms.transpose();
  // The ridge holds the gain at 1 where the data say nothing.
  const double ridge = 1 + 1e-12 * normal.trace();
  normal.diagonal().array() += ridge;
  // Curved terms are shrunk, or they would take up real differences within a tissue. Such
  // differences do not average out, so the penalty grows with the sample.
  for (Index t = 1; t < p; ++t)
    normal(t, t) += 0.1 * n * std::pow(powers[t][0] + powers[t][1] + powers[t][2] - 1, 2);
  return normal.llt().solve(terms * targets + ridge * VectorXd::Unit(p, 0));
}

double mean_gain(const std::vector<double>& rows, const VectorXd& coefficients) {
  const Index p = coefficients.size();
  return Eigen::Map<const MatrixXd>(rows.data(), p, rows.size() / p)
      .rowwise()
      .mean()
      .dot(coefficients);
}

}  // namespace

Shading::Shading(Field& field, int degree, std::vector<double> zero,
                 std::span<const std::int64_t> sample)
    : field_(field), degree_(degree), zero_(std::move(zero)) {
  require(degree <= max_degree && std::ssize(zero_) == field.image.channels && !sample.empty(),
          "bad shading settings");
  const Shape& shape = field.image.shape;
  for (Index pixel : sample) {
    require(pixel >= 0 && pixel < field.image.size(), "a sample lies outside the image");
    places_.push_back(place_of(shape, pixel));
    pixels_.push_back(pixel);
    sites_.push_back(field.lattice.site(places_.back()));
  }
  Shape most;
  for (int axis = 0; axis < 3; ++axis) {
    const auto [low, high] =
        std::ranges::minmax(places_, {}, [&](const Shape& p) { return p[axis]; });
    centre_[axis] = (low[axis] + high[axis]) / 2.0;
    radius_[axis] = (high[axis] - low[axis] + 1) / 2.0;
    most[axis] = std::min<Index>(degree, high[axis] - low[axis]);
  }
  for (Index i = 0; i <= most[0]; ++i)
    for (Index j = 0; j <= most[1]; ++j)
      for (Index k = 0; k <= most[2] && i + j + k <= degree; ++k) powers_.push_back({i, j, k});
  for (const Shape& place : places_) append_terms(place, terms_);
  coefficients_.assign(powers_.size(), 0);
  coefficients_[0] = 1;
}

void Shading::update(const Membership& membership, const Gaussians& classes, bool normalise) {
  const Index d = classes.channels, n = sites_.size();
  const Eigen::Map<const VectorXd> zero(zero_.data(), d);
  VectorXd weights = VectorXd::Zero(n), targets = VectorXd::Zero(n);
  for (int k = 0; k < classes.classes; ++k) {
    const VectorXd level = Eigen::Map<const VectorXd>(classes.mean(k), d) - zero;
    const VectorXd pull =
        Eigen::Map<const MatrixXd>(classes.covariance(k), d, d).llt().solve(level);
    const double information = pull.dot(level);
    // A saturated class has no variance, and would otherwise pin the gain to itself.
    const double trust = std::min(1.0, 1e4 / (information + 1e-300));
    for (Index i = 0; i < n; ++i) {
      const double share = trust * membership(k, sites_[i]);
      weights[i] += share * information;
      for (int c = 0; c < d; ++c)
        targets[i] += share * pull[c] * (field_.image.at(c, pixels_[i]) - zero[c]);
    }
  }
  VectorXd solution = solve(terms_, powers_, weights, targets);
  if (normalise) solution /= mean_gain(terms_, solution);
  if (solution.allFinite()) coefficients_.assign(solution.begin(), solution.end());
  apply();
}

void Shading::start_from_differences() {
  const ImageView<float>& image = field_.image;
  const auto light = [&](Index pixel) {
    double total = 0;
    for (int c = 0; c < image.channels; ++c) total += image.at(c, pixel) - zero_[c];
    return total;
  };
  // Within a class, x - x' is about (x + x') / 2 * (gain - gain').
  const Index p = powers_.size(), strides[] = {image.shape[1] * image.shape[2], image.shape[2], 1};
  std::vector<double> terms, steps;
  for (Index i = 0; i < std::ssize(pixels_); ++i)
    for (int axis = 0; axis < 3; ++axis) {
      const Index lag = std::ceil(radius_[axis] / 16), other = pixels_[i] + lag * strides[axis];
      Shape place = places_[i];
      if ((place[axis] += lag) >= image.shape[axis] || !image.contains(other)) continue;
      const double here = light(pixels_[i]), there = light(other);
      append_terms(place, terms);
      for (Index t = 0; t < p; ++t)
        terms.end()[t - p] = (terms.end()[t - p] - terms_[i * p + t]) * (here + there) / 2;
      steps.push_back(there - here);
    }
  if (steps.empty()) return;

  // Tukey's weights leave out the pairs that cross an edge.
  const Eigen::Map<const VectorXd> step(steps.data(), steps.size());
  VectorXd solution = VectorXd::Unit(p, 0);
  for (int round = 0; round < 6; ++round) {
    const VectorXd misfit =
        (step - Eigen::Map<const MatrixXd>(terms.data(), p, step.size()).transpose() * solution)
            .cwiseAbs();
    VectorXd sorted = misfit;
    std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 3, sorted.end());
    const double cutoff = 7 * sorted[sorted.size() / 3] + 1e-6;
    const VectorXd weights =
        (1 - (misfit / cutoff).array().square()).max(0.0).square() * 100 / (cutoff * cutoff);
    solution = solve(terms, powers_, weights, weights.cwiseProduct(step));
  }
  solution[0] += 1 - mean_gain(terms_, solution);
  if (solution.allFinite()) coefficients_.assign(solution.begin(), solution.end());
  apply();
}

void Shading::append_terms(const Shape& place, std::vector<double>& terms) const {
  for (const Shape& power : powers_) {
    double term = 1;
    for (int axis = 0; axis < 3; ++axis)
      for (int n = 0; n < power[axis]; ++n) term *= coordinate(axis, place[axis]);
    terms.push_back(term);
  }
}

void Shading::apply() {
  field_.lattice.for_each_strip(field_.run, [&](const Strip& strip) {
    float gain[Lattice::strip_length], corrected[Lattice::strip_length];
    gain_along(strip, gain);
    for (int c = 0; c < field_.image.channels; ++c) {
      const float *x = field_.image.values + c * field_.image.size() + strip.pixel,
                  origin = zero_[c];
      for (Index i = 0; i < strip.length; ++i) corrected[i] = (x[i] - origin) / gain[i] + origin;
      Lattice::pack(strip, corrected, &field_.values[c * field_.lattice.sites()]);
    }
  });
}

void Shading::gain_along(const Strip& strip, float* gain) const {
  double powers[2][max_degree + 1], along[max_degree + 1] = {};
  for (int axis = 0; axis < 2; ++axis)
    for (int n = 0; n <= degree_; ++n)
      powers[axis][n] = n ? powers[axis][n - 1] * coordinate(axis, strip.first[axis]) : 1;
  for (Index t = 0; t < std::ssize(powers_); ++t)
    along[powers_[t][2]] += coefficients_[t] * powers[0][powers_[t][0]] * powers[1][powers_[t][1]];
  const float start = coordinate(2, strip.first[2]), step = 1 / radius_[2];
  const int length = strip.length;
  std::fill_n(gain, length, 0);
  for (int n = degree_; n >= 0; --n)
    for (int i = 0; i < length; ++i) gain[i] = gain[i] * (start + i * step) + float(along[n]);
  for (int i = 0; i < length; ++i) gain[i] = std::min(std::max(0.05f, gain[i]), 20.0f);
}

void Shading::get_gain(float* pixels) const {
  field_.lattice.for_each_strip(
      field_.run, [&](const Strip& strip) { gain_along(strip, pixels + strip.pixel); });
}

}  // namespace mf::potts
