// The search for the number of classes. It raises
//   sum over classes of (log marginal likelihood / coarseness - class cost)
//   - surface_tension * coupling * unequal pairs.
#pragma once

#include "lattice/field.hpp"
#include "sampling/conjugate.hpp"

namespace mf::potts {

// A region's outline can wander in many ways, so keeping the region costs less than any one outline
// does. At coupling 2 the square lattice's tension is 0.64 (diagonal) to 0.86 (axial) of that.
constexpr double surface_tension = 0.7;

struct SearchSettings {
  sampling::Conjugate prior;
  double coupling, class_cost, coarseness;
  int max_classes, max_rounds;
  double tolerance;             // on the share of pixels by which a round changes the class sizes
  std::array<double, 3> sigma;  // of the blur that the start uses
};

struct SearchResult {
  Gaussians classes;
  std::vector<double> trace;  // the score after each round
  bool converged = false;
};

// Leaves the labels in the field.
SearchResult search_classes(lattice::Field& field, const SearchSettings& settings, Seed seed);

}  // namespace mf::potts
