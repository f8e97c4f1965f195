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

// Rows of a regression. Those to spare have an offset of minus infinity.
struct Batch {
  static constexpr int size = 128, stride = size + 8;  // columns must not share cache sets
  const double *weights, *offsets, *columns;           // the last is [column][stride]
  int width;
};

struct Kernels {
  // Every array has room for one vector beyond its end.
  // halves[i] = half the chord that the line (y, z) cuts from point i's ball; 0 if it misses.
  void (*half_chords)(const double* ys, const double* zs, std::ptrdiff_t count, double y, double z,
                      double radius, double* halves);
  // Adds `weight` to the cells within `radius`.
  void (*add_within)(const CellRow&, double radius, double weight, double* sums);
  // Adds sign * (scale / distance)^exponent to the cells within `radius`.
  void (*add_power)(const CellRow&, double radius, double scale, double exponent, double sign,
                    double* sums);
  // Adds log((distance - inner) / (radius - inner)) to the cells within `radius`.
  void (*add_ramp)(const CellRow&, double inner, double radius, double* sums);
  // With f = weight * exp(offset + theta . t) for each row t of a batch, adds the sum of f t t' to
  // the lower triangle of moments[width][width].
  void (*add_moments)(const Batch&, const double* theta, double* moments);
};

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::points
