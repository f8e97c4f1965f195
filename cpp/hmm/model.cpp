#include "hmm/model.hpp"

#include <cmath>
#include <numeric>

namespace mf::hmm {

bool are_distributions(std::span<const double> rows, Index length) {
  for (auto row = rows.begin(); row != rows.end(); row += length)
    if (!(std::abs(std::reduce(row, row + length) - 1) <= 1.001e-5)) return false;
  return std::ranges::min(rows) >= 0;
}

Series::Series(std::span<const double> rows, int channels, std::span<const Index> lengths,
               std::span<const std::int32_t> known)
    : rows(rows), channels(channels), known(known) {
  require(channels > 0 && !rows.empty(), "the series is empty");
  const Index n = rows.size() / channels;
  start_bits_.resize(n / 32 + 3);
  for (Index length : lengths) {
    require(length > 0 && length <= n - size(), "the lengths do not fit the rows");
    start_bits_[size() / 32 + 1] |= 1u << size() % 32;
    starts.push_back(size() + length);
  }
  require(size() == n && (known.empty() || std::ssize(known) == n),
          "the lengths do not fit the rows");
}

Series::Series(std::span<const double> rows, int channels)
    : Series(rows, channels, std::array{std::ssize(rows) / std::max(channels, 1)}) {}

std::uint32_t Series::padding_from(Index first) const {
  const auto below = [&](Index end) {
    return std::uint32_t((std::uint64_t(1) << std::clamp<Index>(end - first, 0, 32)) - 1);
  };
  return below(0) | ~below(size());
}

double Series::log_constant(const Emissions& emissions, Index first, Index end) const {
  return emissions.log_constant(
      rows.subspan(starts[first] * channels, (starts[end] - starts[first]) * channels));
}

void Series::check(const Model& model) const {
  const Index S = model.states;
  require(model.emissions && S > 0 && S <= max_states && S % model.classes() == 0 &&
              std::ssize(model.start) == model.classes() &&
              std::ssize(model.transitions) == S * S && model.emissions->channels == channels,
          "the model does not fit the series");
  require(model.emissions->is_current(), "the instruction set has changed");
}

Statistics::Statistics(const Model& model)
    : starts(model.classes()), steps(model.transitions.size()), sums(model.emissions->n_sums()) {}

Statistics& Statistics::operator+=(const Statistics& other) {
  for (auto part : {&Statistics::starts, &Statistics::steps, &Statistics::sums})
    std::ranges::transform(this->*part, other.*part, (this->*part).begin(), std::plus());
  log_likelihood += other.log_likelihood;
  return *this;
}

}  // namespace mf::hmm
