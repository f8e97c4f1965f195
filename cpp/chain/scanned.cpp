#include "chain/scanned.hpp"

#include "emissions/mixtures.hpp"

namespace mf::chain {
namespace {

Buffer<double> rows_along(const ImageView<double>& image, std::span<const std::uint32_t> order,
                          Run& run) {
  const int d = image.channels;
  auto rows = Buffer<double>::unset(order.size() * d);
  for_each_block(order.size(), run, [&](Index first, Index end) {
    for (int c = 0; c < d; ++c)
      for (Index t = first; t < end; ++t)
        rows[t * d + c] = image.contains(order[t]) ? image.at(c, order[t]) : NAN;
  });
  return rows;
}

hmm::Model model_of(const Parameters& parameters) {
  require(parameters.states <= max_states, "too many joint states");
  const int K = parameters.emissions.classes;
  return {std::vector(K, 1.0 / K), parameters.transitions, parameters.states,
          std::make_shared<emissions::Mixtures>(parameters.emissions)};
}

}  // namespace

Statistics& Statistics::operator+=(const Statistics& other) {
  for (Index i = 0; i < std::ssize(counts); ++i) counts[i] += other.counts[i];
  moments += other.moments;
  log_likelihood += other.log_likelihood;
  return *this;
}

Scanned::Scanned(const ImageView<double>& image, std::span<const std::uint32_t> order, Run& run)
    : rows_(rows_along(image, order, run)),
      series_({rows_.data(), std::size_t(rows_.size())}, image.channels),
      smoother_(series_, run) {}

Statistics Scanned::expected_statistics(const Parameters& parameters) {
  const hmm::Model model = model_of(parameters);
  const hmm::Statistics expected = smoother_.expected_statistics(model);
  Statistics statistics(model.states, model.classes(), series_.channels);
  statistics.counts = expected.steps;
  statistics.moments =
      static_cast<const emissions::Mixtures&>(*model.emissions).moments(expected.sums);
  statistics.log_likelihood = expected.log_likelihood;
  return statistics;
}

double Scanned::posteriors(const Parameters& parameters, const hmm::Visitor& visit) {
  return smoother_.posteriors(model_of(parameters), visit);
}

double Scanned::draw(const Parameters& parameters, Seed seed, std::vector<std::uint8_t>& states) {
  states.resize(size());
  return smoother_.draw(model_of(parameters), seed, states);
}

Statistics Scanned::drawn_statistics(const Parameters& parameters, Seed seed) {
  const int S = parameters.states, K = parameters.emissions.classes, d = series_.channels;
  std::vector<std::uint8_t> states;
  Statistics statistics(S, K, d);
  statistics.log_likelihood = draw(parameters, seed, states);
  for (Index t = 0; t < size(); ++t) {
    if (t > 0) ++statistics.counts[states[t - 1] * S + states[t]];
    if (!is_missing(t)) statistics.moments.add(states[t] % K, &rows_[t * d]);
  }
  return statistics;
}

}  // namespace mf::chain
