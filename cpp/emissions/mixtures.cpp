#include "emissions/mixtures.hpp"

#include <numeric>

#include "core/math.hpp"

namespace mf::emissions {

Mixtures::Mixtures(int classes, std::vector<double> given_weights, std::vector<double> given_means,
                   std::vector<double> given_covariances,
                   std::shared_ptr<const MixtureUpdate> update)
    : Emissions(classes, given_weights.empty() ? 0 : given_means.size() / given_weights.size()),
      weights(std::move(given_weights)),
      means(std::move(given_means)),
      covariances(std::move(given_covariances)),
      update_(std::move(update)) {
  const std::size_t C = weights.size(), d = channels;
  require(C % classes == 0 && means.size() == C * d &&
              (covariances.size() == C * d || covariances.size() == C * d * d),
          "the means and covariances do not fit the states");
  require(std::ranges::all_of(means, [](double x) { return std::isfinite(x); }) &&
              std::ranges::all_of(covariances, [](double x) { return std::isfinite(x); }),
          "means and covariances must be finite");
  if (const MixtureUpdate* u = update_.get())
    require(u->tied > 0 && C % u->tied == 0 && u->extra_weights.size() == C &&
                u->means.size() == C * d && u->mean_weights.size() == C * d &&
                u->scatters.size() * u->tied == covariances.size() &&
                u->counts.size() * u->tied == C * d && u->floor.size() == d,
            "the priors do not fit the states");
  if (!is_diagonal_) {
    Gaussians components(C, d);
    components.means = means;
    components.covariances = covariances;
    table_ = components.density_table();
    return;
  }
  for (std::size_t i = 0; i < C * d; ++i) {
    require(covariances[i] > 1e-300, "a variance is not positive");
    table_.insert(table_.end(), {means[i], std::numbers::log2e / 2 / covariances[i],
                                 -std::log2(2 * std::numbers::pi * covariances[i]) / 2});
  }
}

Mixtures::Mixtures(const Gaussians& plain)
    : Mixtures(plain.classes, std::vector(plain.classes, 1.0), plain.means, plain.covariances, {}) {
}

Index Mixtures::scratch_vectors() const {
  return (mixes_ + 1) * chunk_steps + (is_diagonal_ ? 0 : correlated_scratch(channels));
}

void Mixtures::component_densities(const Chunk& chunk, Index c, double* densities, int stride,
                                   double* scratch) const {
  const double* table = &table_[c * sums_each_];
  if (is_diagonal_) return kernels_.diagonal(chunk, table, densities, stride);
  kernels_.correlated(chunk, table, &covariances[c * covariance_size_], densities, stride, scratch);
}

void Mixtures::mix(const Chunk& chunk, int k, double* shares, double* densities, int stride,
                   double* scratch) const {
  const int M = mixes_, lanes = kernels_.lanes;
  for (int m = 0; m < M; ++m) {
    component_densities(chunk, k * M + m, shares + m * lanes, M, scratch);
    const double log_weight = std::log2(weights[k * M + m]);
    for (int t = 0; t < chunk_steps; ++t)
      for (int lane = 0; lane < lanes; ++lane) shares[(t * M + m) * lanes + lane] += log_weight;
  }
  kernels_.mix(M, shares, densities, stride);
}

void Mixtures::log_densities(const Chunk& chunk, double* densities, double* scratch) const {
  const int M = mixes_, lanes = kernels_.lanes;
  for (int k = 0; k < classes; ++k) {
    if (M == 1)
      component_densities(chunk, k, densities + k * lanes, classes, scratch);
    else
      mix(chunk, k, scratch, densities + k * lanes, classes, scratch + M * chunk_steps * lanes);
  }
}

void Mixtures::add_component(const Chunk& chunk, Index c, const double* given, int stride,
                             double* sums, double* scratch) const {
  const double* mean = &means[c * channels];
  sums += c * sums_each_ * kernels_.lanes;
  if (is_diagonal_) return kernels_.add_diagonal(chunk, mean, given, stride, sums);
  kernels_.add_correlated(chunk, mean, &covariances[c * covariance_size_], given, stride, sums,
                          scratch);
}

void Mixtures::add_sums(const Chunk& chunk, const double* given, int stride, double* sums,
                        double* scratch) const {
  const int M = mixes_, lanes = kernels_.lanes;
  double *shares = scratch, *unused = shares + M * chunk_steps * lanes;
  double* rest = unused + chunk_steps * lanes;
  for (int k = 0; k < classes; ++k) {
    if (M == 1) {
      add_component(chunk, k, given + k * lanes, stride, sums, rest);
      continue;
    }
    mix(chunk, k, shares, unused, 1, rest);
    for (int m = 0; m < M; ++m) {
      for (int t = 0; t < chunk_steps; ++t)
        for (int lane = 0; lane < lanes; ++lane)
          shares[(t * M + m) * lanes + lane] *= given[(t * stride + k) * lanes + lane];
      add_component(chunk, k * M + m, shares + m * lanes, M, sums, rest);
    }
  }
}

Mixtures::Sums Mixtures::sums_of(std::span<const double> sums, Index c, int a, int b) const {
  const double* own = &sums[c * sums_each_];
  if (is_diagonal_) return {own[3 * a], own[3 * a + 1], own[3 * a + 1], own[3 * a + 2]};
  return {own[0], own[1 + a], own[1 + b], own[1 + channels + a * (a + 1) / 2 + b]};
}

Moments Mixtures::moments(std::span<const double> sums) const {
  Moments result(weights.size(), channels);
  for (int c = 0; c < result.classes; ++c) {
    const double* mean = &means[c * channels];
    double *totals = result.of(c), *product = totals + 1 + channels;
    for (int a = 0; a < channels; ++a)
      for (int b = 0; b <= a; ++b) {
        const Sums s = sums_of(sums, c, a, b);
        totals[0] = s.weight;
        totals[1 + a] = s.a + s.weight * mean[a];
        *product++ = s.product + mean[a] * s.b + mean[b] * totals[1 + a];
      }
  }
  return result;
}

std::vector<double> Mixtures::fitted_means(std::span<const double> sums) const {
  std::vector<double> fitted = means;
  for (Index i = 0; update_->fits_means && i < std::ssize(means); ++i) {
    const Sums s = sums_of(sums, i / channels, i % channels, i % channels);
    const double prior = update_->mean_weights[i];
    if (prior + s.weight > least_weight)
      fitted[i] += (prior * (update_->means[i] - means[i]) + s.a) / (prior + s.weight);
  }
  return fitted;
}

void Mixtures::fit_covariance(std::span<const double> sums, const std::vector<double>& new_means,
                              Index group, std::span<double> covariance) const {
  const MixtureUpdate& u = *update_;
  const int d = channels;
  for (int a = 0; a < d; ++a)
    for (int b = is_diagonal_ ? a : 0; b <= a; ++b) {
      const Index entry = is_diagonal_ ? a : a * d + b;
      double scatter = u.scatters[group * covariance_size_ + entry];
      double count = u.counts[group * d + a];
      for (Index c = group * u.tied; c < (group + 1) * u.tied; ++c) {
        const Sums s = sums_of(sums, c, a, b);
        const Index i = c * d + a, j = c * d + b;
        const double move_a = new_means[i] - means[i], move_b = new_means[j] - means[j];
        scatter += s.product;
        if (!u.squares_about_old_mean)
          scatter += s.weight * move_a * move_b - move_a * s.b - move_b * s.a;
        scatter += u.mean_weights[i] * (new_means[i] - u.means[i]) * (new_means[j] - u.means[j]);
        count += s.weight;
      }
      if (count < 1e-5) continue;
      covariance[entry] = scatter / count;
      if (!is_diagonal_) covariance[b * d + a] = scatter / count;
    }
  if (!is_diagonal_) return apply_floor(covariance.data(), u.floor);
  for (int a = 0; a < d; ++a) covariance[a] = std::max(covariance[a], u.floor[a]);
  if (u.is_spherical)
    std::ranges::fill(covariance, std::reduce(covariance.begin(), covariance.end()) / d);
}

std::shared_ptr<Emissions> Mixtures::maximised(std::span<const double> sums) const {
  require(bool(update_), "these emissions cannot be fitted");
  const Index M = mixes_, size = covariance_size_, tied = update_->tied;
  std::vector<double> new_weights = weights, new_covariances = covariances, counts;
  for (Index c = 0; c < std::ssize(weights); ++c) {
    counts.push_back(0);
    for (int a = 0; a < channels; ++a) counts[c] += sums_of(sums, c, a, a).weight / channels;
  }
  for (Index k = 0; update_->fits_weights && k < classes; ++k)
    set_shares(std::span(new_weights).subspan(k * M, M), &counts[k * M],
               &update_->extra_weights[k * M]);
  const std::vector<double> new_means = fitted_means(sums);
  for (Index c = 0; update_->fits_covariances && c < std::ssize(weights); ++c) {
    const auto covariance = std::span(new_covariances).subspan(c * size, size);
    if (c % tied == 0)
      fit_covariance(sums, new_means, c / tied, covariance);
    else
      for (Index i = 0; i < size; ++i) covariance[i] = new_covariances[(c - 1) * size + i];
  }
  return std::make_shared<Mixtures>(classes, new_weights, new_means, new_covariances, update_);
}

}  // namespace mf::emissions
