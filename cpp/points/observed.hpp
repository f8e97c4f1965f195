// An observed pattern under an interaction.
#pragma once

#include "points/cell_list.hpp"
#include "points/interaction.hpp"

namespace mf::points {

class Observed {
 public:
  Observed(const Coordinates& points, Interaction interaction, Run& run);

  // Each point's statistics given all the others, as table[term][rows[point]], if that is a row.
  void statistics(std::span<const std::int32_t> rows, std::span<double> table, Run& run) const;

  // Coeurjolly and Rubak's (2013) A2 + A3, the part of the score's variance that comes from close
  // pairs. Point i has row rows[i] of design[column][row], or none if that is negative; only the
  // first `originals` points are not periodic copies. The last columns are the interaction's, with
  // coefficients `theta`. A2 leaves out the pairs within `core`, which are too seldom seen.
  std::vector<double> pair_variance(std::span<const double> design, int columns,
                                    std::span<const std::int32_t> rows, Index originals,
                                    std::span<const double> theta, double core, Run& run) const;

  // For each place, as if the point of row `absent[place]` and its copies were gone: 1 if no hard
  // core covers it, and then its statistics. Geyer's is only the number of neighbours.
  std::vector<double> statistics_without(const Coordinates& places,
                                         std::span<const std::int32_t> absent,
                                         std::span<const std::int32_t> rows, Run& run) const;

  const Interaction interaction;
  const CellList list;
  std::vector<int> neighbours;  // Geyer only, in the list's order

 private:
  // `rows` in the list's order, with -1 for the points beyond its end.
  Buffer<std::int32_t> rows_in_order(std::span<const std::int32_t> rows, Index count,
                                     Run& run) const;
  // Calls visit(j, change[term]) for each point j whose removal changes point i's statistics.
  template <class Visit>
  void for_each_influence(Index i, Visit visit) const;
};

}  // namespace mf::points
