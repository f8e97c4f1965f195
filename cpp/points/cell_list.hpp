// The search for a point's neighbours.
#pragma once

#include "core/run.hpp"
#include "points/geometry.hpp"

namespace mf::points {

// The caller's points, as rows of 1 to 3 coordinates.
struct Coordinates {
  const double* values;
  Index size;
  int dimensions;

  Point operator[](Index i) const {
    const double* row = values + i * dimensions;
    return {row[0], dimensions > 1 ? row[1] : 0, dimensions > 2 ? row[2] : 0};
  }
};

// Calls visit(group, i) for i in [0, n), in fixed groups so that sums keep their order.
constexpr Index point_groups = 32;
template <class Visit>
void for_each_point(Index n, Run& run, Visit visit, Index most_groups = point_groups) {
  const Index groups = std::min(most_groups, ceil_div(n, 2048));
  run.for_each(groups, [&](Index group, int) {
    for (Index i = group * n / groups; i < (group + 1) * n / groups; ++i) {
      if (i % 128 == 127) run.poll();
      visit(group, i);
    }
  });
}

// Fixed points, sorted by cell so that a row of cells is one stretch of memory.
class CellList {
 public:
  CellList(const Coordinates& points, double range, Run& run);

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
    for_each_near(points[i], radius, i, visit);
  }

  // The same around any place, for all points but `i`.
  template <class Visit>
  void for_each_near(const Point p, double radius, Index i, Visit visit) const {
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
                         found[count] = j;
                         squares[count] = squared_distance(p, points[j]);
                         count += (squares[count] <= radius * radius) & (j != i);
                         if (count == batch) flush();
                       }
                     });
    flush();
  }

  Buffer<Point> points;
  Buffer<std::int32_t> source;  // each point's index as it was given

 private:
  Cells cells_;
  Buffer<std::int32_t> starts_;
};

}  // namespace mf::points
