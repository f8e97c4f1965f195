// Points, windows and cells. One to three dimensions; unused coordinates are 0.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/array.hpp"

namespace mf::points {

using Point = std::array<double, 3>;

inline double squared_distance(const Point& a, const Point& b) {
  return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
         (a[2] - b[2]) * (a[2] - b[2]);
}

inline Point difference(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

struct TypedPoint {
  Point at;
  int type;
};

// A box, or the part of it inside a polygon's edges by the even-odd rule, and at least
// `border` from each.
class Window {
 public:
  using Edge = std::array<double, 4>;  // x0, y0, x1, y1

  Window(int dimensions, const Point& low, const Point& high, const std::vector<Edge>& edges,
         double border = 0);

  // The sorted ends of the intervals in which the line at height y is inside.
  void crossings(double y, std::vector<double>& ends) const;
  // For a point of the box, and with no border.
  bool contains(const Point& point) const;

  int dimensions;
  Point low, high;

 private:
  Index strip(double y) const;
  template <class Visit>
  void for_each_crossing(double y, Visit visit) const;
  void remove_border(double y, std::vector<double>& ends) const;

  double border_;
  std::vector<std::vector<Edge>> strips_;  // the edges within the border of each horizontal strip
};

// A division of a box into equal cells, each at least `least_side` long where the box allows.
struct Cells {
  Point low, scale;  // cells per unit length
  std::array<int, 3> counts;

  Cells(const Point& low, const Point& high, double least_side, double most_cells);

  Index size() const { return Index(counts[0]) * counts[1] * counts[2]; }
  int along(int axis, double x) const {
    return std::clamp((x - low[axis]) * scale[axis], 0.0, counts[axis] - 1.0);
  }
  Index index(int x, int y, int z) const { return (Index(z) * counts[1] + y) * counts[0] + x; }
  Index of(const Point& p) const { return index(along(0, p[0]), along(1, p[1]), along(2, p[2])); }
};

}  // namespace mf::points
