// An observed pattern under an interaction.
#pragma once

#include "points/cell_list.hpp"
#include "points/interaction.hpp"

namespace mf::points {

class Observed {
 public:
  // `types` is empty, or has one for each point.
  Observed(const Coordinates& points, std::span<const std::uint8_t> types, Interaction interaction,
           Run& run);

  // Each point's statistics given all the others, as table[slot][rows[point]], if that is a row.
  void statistics(std::span<const std::int32_t> rows, std::span<double> table, Run& run) const;

  // For each term, the ordered pairs that are farther apart than lower[term] and within its radius.
  struct ClosePairs {
    double count, least_distance;
  };
  std::vector<ClosePairs> close_pairs(std::span<const double> lower, Run& run) const;

  // For a new point of `type` at each place, as if the point of row absent[place] and its copies
  // were gone: 1 if no hard core covers it; the log of the factor by which that point, at
  // -offsets[place] from it, changes its intensity; and then its statistics.
  std::vector<double> probe(const Coordinates& places, const Coordinates& offsets, int type,
                            std::span<const std::int32_t> absent, int absent_type,
                            std::span<const std::int32_t> rows, std::span<const double> theta,
                            Run& run) const;

  // From here on, points are numbered in the list's order.
  int type_of(Index i) const { return types_[i]; }
  const std::int32_t* counts_of(Index i) const { return counts_.data() + i * counters_; }

  // The search that `Interaction::statistics` takes, for all points but `except`.
  auto near(const Point& place, Index except) const {
    return [this, place, except](auto visit) {
      list.for_each_near(place, interaction.range(), except,
                         [&](Index j, double squared) { visit(seen_from(place, j, squared)); });
    };
  }

  // `rows` in the list's order, with -1 for the points beyond its end.
  Buffer<std::int32_t> rows_in_order(std::span<const std::int32_t> rows, Index count,
                                     Run& run) const;

  const Interaction interaction;
  const CellList list;

 private:
  Neighbour seen_from(const Point& place, Index j, double squared) const {
    return {difference(list.points[j], place), squared, types_[j], counts_of(j)};
  }

  const Index counters_;
  std::vector<std::uint8_t> types_;
  std::vector<std::int32_t> counts_;
};

}  // namespace mf::points
