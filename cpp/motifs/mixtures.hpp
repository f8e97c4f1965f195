// The methods of Blekas's paper. Their sequences must have a background with no `conditional`,
// since they estimate their own.
#pragma once

#include "core/random.hpp"
#include "motifs/exclusion.hpp"

namespace mf::motifs {

struct PaperFit {
  Matrix matrix;
  std::vector<Site> sites;
  std::vector<double> trace;
  bool converged = false;
};

// The letter frequencies of the tightest large cluster of windows, under Hamming distance.
Matrix medoid_start(const Corpus& corpus, int width, Seed seed, Run& run);

// EM for a mixture in which every window is a draw from the motif or the background. With beta = 0
// it is maximum likelihood with one mixing weight. Otherwise each window has its own weight, under
// a Markov random field that penalises overlaps, and the matrix has a Dirichlet prior.
PaperFit fit_window_mixture(const Corpus& corpus, Matrix start, double beta, int max_iterations,
                            double tolerance, Run& run);

// The Gibbs site sampler, with one site in each sequence: the best state of ten runs.
PaperFit sample_sites(const Corpus& corpus, int width, int sweeps, Seed seed, Run& run);

}  // namespace mf::motifs
