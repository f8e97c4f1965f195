// Vectorised updates of a batch of sites. See lattice.hpp for the layout.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/isa.hpp"

namespace mf::lattice {

using Site = std::ptrdiff_t;

constexpr int max_classes = 255, max_channels = 256, max_neighbours = 26;
constexpr int chunk_sites = 16, batch_chunks = 128, batch_sites = chunk_sites * batch_chunks;

// The neighbours of every site in one plane. Neighbour 2i is a step forward, and 2i + 1 its
// reverse.
struct Stencil {
  int size;
  Site offsets[max_neighbours];
  float weights[max_neighbours];
  const float* edges[max_neighbours];  // if not null, edges[n][site] replaces weights[n]
};

// Chunks of consecutive sites in one plane; no two of its sites are neighbours.
struct Batch {
  const Stencil* stencil;
  const Site* chunks;
  int size;
};

// log2 p(class k at a site | the rest) = table's density + priors[k][site]
//                                        + coupling * (weight of the neighbours in k) + constant
struct Conditional {
  int classes, channels;
  const float* table;  // as Gaussians::density_table
  float coupling;
  const float* values;  // [channel][site]
  const float* priors;  // [class][site], or null
  Site sites;
};

struct Changes {
  std::uint8_t before[batch_sites];
  std::uint64_t bits[batch_sites / 64];  // set where a label changed
};

enum class Update { gibbs, icm };

struct Kernels {
  // Labels are 1 + class, and 0 outside the image.
  void (*update_labels)(const Conditional&, const Batch&, Update, std::uint64_t seed,
                        std::uint32_t sweep, std::uint8_t* labels, Changes* changes);

  // Updates q[class][site] and returns the sum of |change|. If `moments` is not null, adds to it
  // the moments about each class's mean. `scratch` is one aligned 64 bytes for each moment.
  double (*mean_field)(const Conditional&, const Batch&, const std::uint8_t* labels, float* q,
                       double* moments, float* scratch);

  // Adds the slope and minus the curvature of q's log pseudolikelihood in the coupling.
  void (*pseudolikelihood)(const Conditional&, const Batch&, const float* q, double* derivatives);

  // Sets each label to the class with the largest q.
  void (*most_probable)(const Conditional&, const Batch&, const float* q, std::uint8_t* labels);

  // Of the forward edges whose ends have different labels, neither of them 0.
  double (*unequal_weight)(const Batch&, const std::uint8_t* labels);
};

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::lattice
