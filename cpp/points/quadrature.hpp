// The statistics over a window, as weighted rows. Both builders work along lines parallel to x.
// Locations inside a hard core give no row.
#pragma once

#include "core/random.hpp"
#include "points/observed.hpp"
#include "points/rows.hpp"

namespace mf::points {

// Where the lines cross the y or z axis.
struct Nodes {
  std::vector<double> positions, weights;
  std::vector<int> tiles;
};

// Rows in different tiles stay apart, so that a trend can differ between them.
struct Mesh {
  Nodes y, z;
  std::vector<double> x_breaks;  // between tiles, rising
};

// Weights are exact lengths times the lines' weights. Not for Lennard-Jones, whose statistics are
// not constant between circles.
Rows scan_lines(const Observed& observed, const Window& window, const Mesh& mesh, Run& run);

// Cells are numbered (z * lines in y + y) * count + x.
struct Grid {
  double first, step;  // the first centre in x, and the gap between centres
  Index count;
  std::vector<std::int64_t> occupied;  // rising; these cells give no row
  double share;                        // each cell is kept with this probability
  Seed seed;

  bool keeps(Index cell) const;
};

// Weights are numbers of cells times the lines' weights.
Rows sample_grid(const Observed& observed, const Window& window, const Mesh& mesh, const Grid& grid,
                 Run& run);

}  // namespace mf::points
