#include "hmm/baum_welch.hpp"

#include "core/math.hpp"

namespace mf::hmm {
namespace {

void fit_rows(std::vector<double>& rows, int length, std::vector<double> counts,
              const std::vector<double>& extra) {
  require(extra.size() == rows.size(), "the priors do not fit the states");
  for (Index i = 0; i < std::ssize(rows); ++i)
    if (rows[i] == 0) counts[i] = -infinity;
  for (Index first = 0; first < std::ssize(rows); first += length)
    emissions::set_shares(std::span(rows).subspan(first, length), &counts[first], &extra[first]);
}

}  // namespace

Iterate step(Smoother& smoother, const Model& model, const ChainUpdate& update) {
  const int S = model.states;
  require(model.classes() == S, "each state needs a class of its own");
  const Statistics statistics = smoother.expected_statistics(model);
  Iterate next{model, statistics.log_likelihood, statistics.starts};
  if (!std::isfinite(next.log_likelihood)) return next;
  for (Index i = 0; i < std::ssize(statistics.steps); ++i)
    next.occupancy[i % S] += statistics.steps[i];
  if (update.fits_start) fit_rows(next.model.start, S, statistics.starts, update.extra_start);
  if (update.fits_transitions)
    fit_rows(next.model.transitions, S, statistics.steps, update.extra_transitions);
  next.model.emissions = model.emissions->maximised(statistics.sums);
  return next;
}

std::vector<Iterate> improve(const Series& series, const std::vector<Model>& models,
                             const ChainUpdate& update, int iterations, double tolerance,
                             Run& run) {
  std::vector<Iterate> results(models.size());
  run.for_each(models.size(), [&](Index i, int) {
    Run serial(&run);
    Smoother smoother(series, serial);
    Iterate& now = results[i] = {models[i], -infinity};
    for (int done = 0; done < iterations && !now.has_converged; ++done) {
      const double before = now.log_likelihood;
      now = step(smoother, now.model, update);
      now.has_converged = !(now.log_likelihood - before >= tolerance);
    }
  });
  return results;
}

}  // namespace mf::hmm
