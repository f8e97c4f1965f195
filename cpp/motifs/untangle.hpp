// Two similar motifs, found one after the other, each take some of the other's sites.
#pragma once

#include "core/random.hpp"
#include "motifs/exclusion.hpp"

namespace mf::motifs {

struct Placement {
  std::vector<Site> sites;  // at most one a sequence
  Matrix counts;
};

// Gibbs sampling of both sites of a sequence together, in the sequences that hold both. Sites
// become the ones most often drawn, and counts their mean over the draws.
void untangle(const Corpus& corpus, std::array<Placement, 2>& pair, Seed seed, Run& run);

}  // namespace mf::motifs
