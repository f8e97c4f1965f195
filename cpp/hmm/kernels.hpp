// Forward-backward on a bundle: consecutive blocks of one chain, one block in each vector lane.
// Arrays marked [lane] are aligned vectors of Kernels::lanes doubles.
#pragma once

#include "core/isa.hpp"

namespace mf::hmm {

constexpr int max_states = 128;
constexpr int chunk_steps = 16;  // steps whose temporaries stay in the first-level cache

struct Model {
  int states, classes, channels;           // state i emits from class i % classes
  const double *transitions, *transposed;  // all entries positive
  const double* densities;                 // Gaussians::density_table
};

struct Bundle {
  const double* samples;  // [step][channel][lane]
  int steps;
  double remaining;  // samples from the bundle's start to the chain's end; later steps are padding
};

struct Workspace {
  double* emissions;  // [step][class][lane]
  double* filtered;   // [step][state][lane]
  double* predicted;  // [state][lane], for the step after the block
  double* scratch;    // (2 * chunk_steps + states) * states vectors, and one for each moment
};

struct Kernels {
  int lanes;

  // Multiplies the steps' matrices diag(emission) * transitions inward from the blocks' heads (or
  // tails), until every product has rank one or the blocks run out; true in the second case.
  // Either way it passes messages across that edge as the whole block would.
  // `products` is [lane][state][state].
  bool (*edge_products)(const Model&, const Bundle&, bool head, const Workspace&, double* products);

  // The forward pass from priors[lane][state]. Returns the bundle's log-likelihood.
  double (*filter)(const Model&, const Bundle&, const double* priors, const Workspace&);

  // The backward pass from futures[lane][state], the likelihood of all later samples. Adds the
  // expected transition counts (not yet multiplied by the transitions) and class moments; if those
  // are null, it replaces `filtered` by the posteriors instead.
  void (*smooth)(const Model&, const Bundle&, const double* futures, const Workspace&,
                 double* counts, double* moments);
};

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::hmm
