// EM and stochastic EM for triplet chains.
#pragma once

#include "chain/scanned.hpp"

namespace mf::chain {

struct Settings {
  int classes, regimes;
  bool stochastic;        // SEM instead of EM
  bool free_transitions;  // else A[(u,x),(u',x')] = Q[u,u'] A_u'[x,x']
  int max_iterations;
  double tolerance;           // on the gain in log-likelihood per sample; 0 never stops
  std::vector<double> floor;  // least variance of each channel
};

struct Fit {
  Parameters parameters;
  std::vector<double> trace;      // the log-likelihood before each iteration
  std::vector<double> frequency;  // [state][state]: expected number of each step
  bool converged = false;
};

// The M-step.
void maximise(const Statistics& statistics, const Settings& settings, Parameters& parameters);

// `run` hears of the progress; it need not be the chain's.
Fit iterate(Scanned& chain, Parameters start, const Settings& settings, Seed seed, Run& run);

}  // namespace mf::chain
