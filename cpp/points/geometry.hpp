// Points, windows and cell lists. One to three dimensions; unused coordinates are 0.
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

// A box, or the part of it inside a polygon's edges by the even-odd rule.
class Window {
 public:
  using Edge = std::array<double, 4>;  // x0, y0, x1, y1

  Window(int dimensions, const Point& low, const Point& high, const std::vector<Edge>& edges);

  // The sorted ends of the intervals in which the line at height y is inside.
  void crossings(double y, std::vector<double>& ends) const;
  // For a point of the box.
  bool contains(const Point& point) const;

  int dimensions;
  Point low, high;

 private:
  Index strip(double y) const;
  template <class Visit>
  void for_each_crossing(double y, Visit visit) const;

  std::vector<std::vector<Edge>> strips_;  // the edges that meet each horizontal strip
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

// Fixed points, sorted by cell so that a row of cells is one stretch of memory.
class CellList {
 public:
  CellList(std::span<const Point> points, double range);

  Index size() const { return points.size(); }

  // Calls visit(first, end) for stretches of points that include all those in the box.
  template <class Visit>
  void for_each_stretch(const Point& low, const Point& high, Visit visit) const {
    const int first = cells_.along(0, low[0]), last = cells_.along(0, high[0]);
    for (int z = cells_.along(2, low[2]); z <= cells_.along(2, high[2]); ++z)
      for (int y = cells_.along(1, low[1]); y <= cells_.along(1, high[1]); ++y)
        visit(starts_[cells_.index(first, y, z)], starts_[cells_.index(last, y, z) + 1]);
  }

  // Calls visit(j, squared distance) for the other points within `radius` of point i.
  template <class Visit>
  void for_each_neighbour(Index i, double radius, Visit visit) const {
    const Point p = points[i];
    // Candidates are sifted without a branch, which could not be predicted.
    constexpr int batch = 64;
    Index found[batch];
    double squares[batch];
    int count = 0;
    const auto flush = [&] {
      for (int k = 0; k < count; ++k) visit(found[k], squares[k]);
      count = 0;
    };
    for_each_stretch({p[0] - radius, p[1] - radius, p[2] - radius},
                     {p[0] + radius, p[1] + radius, p[2] + radius}, [&](Index first, Index end) {
                       for (Index j = first; j < end; ++j) {
                         found[count] = j, squares[count] = squared_distance(p, points[j]);
                         if ((count += (squares[count] <= radius * radius) & (j != i)) == batch)
                           flush();
                       }
                     });
    flush();
  }

  std::vector<Point> points;
  std::vector<std::int32_t> source;  // each point's index as it was given

 private:
  Cells cells_;
  std::vector<std::int32_t> starts_;
};

}  // namespace mf::points
