// EM for a model whose classes are its states.
#pragma once

#include "hmm/smoother.hpp"

namespace mf::hmm {

// The M-step adds `extra` to the expected counts. A probability of 0 stays 0.
struct ChainUpdate {
  bool fits_start, fits_transitions;
  std::vector<double> extra_start, extra_transitions;
};

struct Iterate {
  Model model;
  // These describe the model before its last step.
  double log_likelihood = 0;
  std::vector<double> occupancy = {};  // the expected number of samples in each state
  bool has_converged = false;
};

// One iteration. A series that the model rules out leaves it as it is.
Iterate step(Smoother& smoother, const Model& model, const ChainUpdate& update);

// Iterates from each model until a step gains under `tolerance`, or `iterations` are done.
std::vector<Iterate> improve(const Series& series, const std::vector<Model>& models,
                             const ChainUpdate& update, int iterations, double tolerance, Run& run);

}  // namespace mf::hmm
