#include "hmm/tables.hpp"

namespace mf::hmm {
namespace {

Visitor row_writer(int S, double least, double* table) {
  return [=](const Stretch& stretch) {
    for (int t = 0; t < stretch.count; ++t) {
      const double* values = stretch.values + t * stretch.step;
      double *row = table + (stretch.first + t) * S, total = 0;
      for (int i = 0; i < S; ++i) total += values[i * stretch.gap];
      const double factor = 1 / total;
      for (int i = 0; i < S; ++i) {
        const double share = std::min(values[i * stretch.gap] * factor, 1.0);
        row[i] = share < least ? 0 : share;
      }
    }
  };
}

}  // namespace

double tabulate_posteriors(Smoother& smoother, const Model& model, double* table) {
  return smoother.posteriors(model,
                             row_writer(model.states, least_posterior(model.transitions), table));
}

double tabulate_filter(Smoother& smoother, const Model& model, double* table) {
  return smoother.filtered(model,
                           row_writer(model.states, least_posterior(model.transitions), table));
}

}  // namespace mf::hmm
