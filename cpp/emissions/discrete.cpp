#include "emissions/discrete.hpp"

#include "core/math.hpp"

namespace mf::emissions {
namespace {

double log_factorial(double n) {
  static const std::vector<double> small = [] {
    std::vector<double> table;
    for (int i = 0; i < 1024; ++i) table.push_back(log_gamma(i + 1));
    return table;
  }();
  return n < small.size() ? small[int(n)] : log_gamma(n + 1);
}

}  // namespace

bool are_whole(std::span<const double> values, double limit) {
  limit = std::min(limit, 0x1p53);
  return std::ranges::all_of(
      values, [=](double x) { return x != x || (x >= 0 && x < limit && x == double(Index(x))); });
}

Discrete::Discrete(int classes, int channels, std::vector<double> given,
                   std::shared_ptr<const DiscreteUpdate> update)
    : Emissions(classes, channels), parameters(std::move(given)), update_(std::move(update)) {
  require(!parameters.empty() && parameters.size() % classes == 0,
          "the parameters do not fit the states");
  require(std::ranges::all_of(parameters, [](double x) { return x >= 0 && x < infinity; }),
          "rates and probabilities must be finite, and not negative");
  require(!update_ || (update_->extra.size() == parameters.size() &&
                       update_->exposure.size() == parameters.size()),
          "the priors do not fit the states");
}

std::vector<double> Discrete::fitted_shares(const std::vector<double>& counts) const {
  require(bool(update_), "these emissions cannot be fitted");
  std::vector<double> shares = parameters;
  for (Index first = 0; update_->fits && first < std::ssize(shares); first += width())
    set_shares(std::span(shares).subspan(first, width()), &counts[first], &update_->extra[first]);
  return shares;
}

Counts::Counts(int classes, const std::vector<double>& given, bool is_multinomial,
               std::shared_ptr<const DiscreteUpdate> update)
    : Discrete(classes, given.size() / std::max(classes, 1), given, std::move(update)),
      is_multinomial_(is_multinomial),
      zeros_(channels) {
  for (double value : parameters)
    table_.insert(table_.end(),
                  {std::log2(value), is_multinomial ? 0 : value * std::numbers::log2e});
}

void Counts::log_densities(const Chunk& chunk, double* densities, double*) const {
  for (Index k = 0; k < classes; ++k)
    kernels_.linear(chunk, &table_[2 * k * channels], densities + k * kernels_.lanes, classes);
}

void Counts::add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                      double*) const {
  const Index lanes = kernels_.lanes;
  for (Index k = 0; k < classes; ++k)
    kernels_.add_diagonal(chunk, zeros_.data(), weights + k * lanes, stride,
                          sums + 3 * k * channels * lanes);
}

std::shared_ptr<Emissions> Counts::maximised(std::span<const double> sums) const {
  require(bool(update_), "these emissions cannot be fitted");
  std::vector<double> counts, samples(channels), rates = parameters;
  for (Index i = 0; i < std::ssize(parameters); ++i) {
    counts.push_back(sums[3 * i + 1]);
    samples[i % channels] += sums[3 * i];
  }
  if (is_multinomial_)
    return std::make_shared<Counts>(classes, fitted_shares(counts), true, update_);
  for (Index i = 0; update_->fits && i < std::ssize(rates); ++i) {
    const double n = samples[i % channels], weight = sums[3 * i];
    if (weight > least_weight)
      rates[i] = (update_->extra[i] + n * counts[i] / weight) / (update_->exposure[i] + n);
  }
  return std::make_shared<Counts>(classes, rates, false, update_);
}

double Counts::log_constant(std::span<const double> rows) const {
  double total = 0;
  for (auto row = rows.begin(); row != rows.end(); row += channels) {
    double trials = 0;
    for (double count : std::span(row, channels)) {
      if (!(count > 0)) continue;
      trials += count;
      total -= log_factorial(count);
    }
    if (is_multinomial_) total += log_factorial(trials);
  }
  return total;
}

Symbols::Symbols(int classes, const std::vector<double>& probabilities,
                 std::shared_ptr<const DiscreteUpdate> update)
    : Discrete(classes, 1, probabilities, std::move(update)) {
  // A last row stands for a missing symbol.
  table_.resize(parameters.size() + classes);
  for (Index k = 0; k < classes; ++k)
    for (Index s = 0; s < width(); ++s)
      table_[s * classes + k] = std::log2(parameters[k * width() + s]);
}

template <class Visit>
void Symbols::for_each_symbol(const Chunk& chunk, Visit visit) const {
  const int lanes = kernels_.lanes;
  const double missing = width();
  for (int t = 0; t < chunk_steps; ++t)
    for (int lane = 0; lane < lanes; ++lane) {
      const double symbol = chunk.samples[t * lanes + lane];
      visit(t, lane, Index(symbol >= 0 && symbol < missing ? symbol : missing) * classes);
    }
}

void Symbols::log_densities(const Chunk& chunk, double* densities, double*) const {
  const int K = classes, lanes = kernels_.lanes;
  for_each_symbol(chunk, [&](int t, int lane, Index row) {
    for (int k = 0; k < K; ++k) densities[(t * K + k) * lanes + lane] = table_[row + k];
  });
}

void Symbols::add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                       double*) const {
  const int K = classes, lanes = kernels_.lanes;
  for_each_symbol(chunk, [&](int t, int lane, Index row) {
    for (int k = 0; k < K; ++k) sums[row + k] += weights[(t * stride + k) * lanes + lane];
  });
}

std::shared_ptr<Emissions> Symbols::maximised(std::span<const double> sums) const {
  std::vector<double> counts(parameters.size());
  for (Index i = 0; i < std::ssize(counts); ++i)
    if (parameters[i] > 0) counts[i] = sums[i % width() * classes + i / width()];
  return std::make_shared<Symbols>(classes, fitted_shares(counts), update_);
}

}  // namespace mf::emissions
