// An observed pattern under an interaction.
#pragma once

#include "core/run.hpp"
#include "points/geometry.hpp"
#include "points/interaction.hpp"

namespace mf::points {

// Calls visit(group, i) for i in [0, n), in fixed groups so that sums keep their order.
constexpr Index point_groups = 32;
template <class Visit>
void for_each_point(Index n, Run& run, Visit visit) {
  const Index groups = std::min(point_groups, ceil_div(n, 2048));
  run.for_each(groups, [&](Index group, int) {
    for (Index i = group * n / groups; i < (group + 1) * n / groups; ++i) {
      if (i % 128 == 127) run.poll();
      visit(group, i);
    }
  });
}

class Observed {
 public:
  Observed(std::span<const Point> points, Interaction interaction, Run& run);

  // [point][term], in the given order: each point's statistics given all the others.
  std::vector<double> statistics(Run& run) const;

  // Coeurjolly and Rubak's (2013) A2 + A3, the part of the score's variance that comes from close
  // pairs. Point i has row rows[i] of `design`, or none if that is negative; only the first
  // `originals` points are not periodic copies. The last columns are the interaction's, with
  // coefficients `theta`.
  std::vector<double> pair_variance(std::span<const double> design, int columns,
                                    std::span<const std::int64_t> rows, Index originals,
                                    std::span<const double> theta, Run& run) const;

  const Interaction interaction;
  const CellList list;
  std::vector<int> neighbours;  // Geyer only, in the list's order

 private:
  // Calls visit(j, change[term]) for each point j whose removal changes point i's statistics.
  template <class Visit>
  void for_each_influence(Index i, Visit visit) const;
};

}  // namespace mf::points
