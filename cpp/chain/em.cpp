#include "chain/em.hpp"

#include <numeric>

namespace mf::chain {
namespace {

constexpr int sem_window = 10;

// Turns rows of counts into probabilities. `extra` keeps every step possible.
void normalise_rows(std::vector<double>& counts, int length, double extra) {
  for (auto row = counts.begin(); row != counts.end(); row += length) {
    const double total = std::reduce(row, row + length) + extra * length;
    for (int j = 0; j < length; ++j) row[j] = (row[j] + extra) / total;
  }
}

// SEM's likelihood wanders, so its gain is measured between the means of two windows.
bool has_converged(const std::vector<double>& trace, const Settings& settings, Index samples) {
  const int window = settings.stochastic ? sem_window : 1;
  if (settings.tolerance == 0 || std::ssize(trace) < 2 * window) return false;
  const auto end = trace.end();
  const double gain = std::reduce(end - window, end) - std::reduce(end - 2 * window, end - window);
  return gain / (window * window) < settings.tolerance * samples;
}

}  // namespace

void maximise(const Statistics& statistics, const Settings& settings, Parameters& parameters) {
  const int K = settings.classes, M = settings.regimes, S = K * M;
  // A step that one SEM draw happens to lack would otherwise be ruled out for good.
  const double extra = settings.stochastic ? 0.5 : 1e-9;
  parameters.emissions.fit(statistics.moments, settings.floor);
  parameters.transitions = statistics.counts;
  if (settings.free_transitions) return normalise_rows(parameters.transitions, S, extra);

  std::vector<double> switches(M * M), within(M * K * K);
  const auto switch_of = [&](int i, int j) -> double& { return switches[i / K * M + j / K]; };
  const auto step_of = [&](int i, int j) -> double& {
    return within[(j / K * K + i % K) * K + j % K];
  };
  for (int i = 0; i < S; ++i)
    for (int j = 0; j < S; ++j) {
      switch_of(i, j) += statistics.counts[i * S + j];
      step_of(i, j) += statistics.counts[i * S + j];
    }
  normalise_rows(switches, M, extra);
  normalise_rows(within, K, extra);
  for (int i = 0; i < S; ++i)
    for (int j = 0; j < S; ++j) parameters.transitions[i * S + j] = switch_of(i, j) * step_of(i, j);
}

Fit iterate(Scanned& chain, Parameters start, const Settings& settings, Seed seed, Run& run) {
  Fit fit{std::move(start), {}, {}};
  Random random(seed);
  std::vector<Statistics> recent;
  for (int iteration = 0; iteration < settings.max_iterations && !fit.converged; ++iteration) {
    if (std::ssize(recent) == (settings.stochastic ? sem_window : 1)) recent.erase(recent.begin());
    recent.push_back(settings.stochastic ? chain.drawn_statistics(fit.parameters, random.seed())
                                         : chain.expected_statistics(fit.parameters));
    maximise(recent.back(), settings, fit.parameters);
    fit.trace.push_back(recent.back().log_likelihood);
    fit.converged = has_converged(fit.trace, settings, chain.size());
    run.report((iteration + 1.0) / settings.max_iterations);
  }
  require(!recent.empty(), "at least one iteration is needed");
  // Pooling SEM's last draws removes most of their noise.
  for (Index i = 1; i < std::ssize(recent); ++i) recent[0] += recent[i];
  maximise(recent[0], settings, fit.parameters);
  fit.frequency = recent[0].counts;
  return fit;
}

}  // namespace mf::chain
