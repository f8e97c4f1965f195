// Distances between the points of a pattern.
#pragma once

#include <variant>

#include "points/cell_list.hpp"
#include "points/outline.hpp"

namespace mf::points {

// How pairs are weighted for those that the window hides. As in spatstat, no weight exceeds 100.
struct Translation {
  std::vector<double> sides;  // of a box; with none, every pair has weight 1
};
using EdgeCorrection = std::variant<Translation, const Overlaps*, const Outline*>;

// Each is empty, or has a value for every point as it was given.
struct PairWeights {
  std::span<const double> from, to;  // the pair (i, j) has from[i] * to[j]
  std::span<const double> margins;   // it counts only out to margins[i]
};

// For each of the rising radii, the weight of the ordered pairs within it. An outline gives
// Ripley's isotropic correction.
std::vector<double> count_pairs(const CellList& list, std::span<const double> radii,
                                const PairWeights& weights, const EdgeCorrection& correction,
                                Run& run);

// From each point to another; infinite for a lone point.
std::vector<double> nearest_distances(const CellList& list, Run& run);

// From each place to a point; `guess` is a usual one, and positive.
std::vector<double> distances_to(const CellList& list, const Coordinates& places, double guess,
                                 Run& run);

}  // namespace mf::points
