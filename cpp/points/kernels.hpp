// Vectorised parts of the covariate builders.
#pragma once

#include <cstddef>

#include "core/isa.hpp"

namespace mf::points {

// Grid cells along a line, as one point sees them.
struct CellRow {
  double first, step;  // along the line: from the point to the first cell, and between cells
  double across;       // the squared distance from the point to the line
  std::ptrdiff_t count;
};

struct Kernels {
  // Every array has room for one vector beyond its end.
  // halves[i] = half the chord that the line (y, z) cuts from point i's ball; 0 if it misses.
  void (*half_chords)(const double* ys, const double* zs, std::ptrdiff_t count, double y, double z,
                      double radius, double* halves);
  // Adds `weight` to the cells within `radius`.
  void (*add_within)(const CellRow&, double radius, double weight, double* sums);
  // Adds (scale / distance)^power to the cells within `radius`.
  void (*add_power)(const CellRow&, double radius, double scale, int power, double* sums);
};

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::points
