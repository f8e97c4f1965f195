#include "points/summaries.hpp"

#include "core/math.hpp"

namespace mf::points {

std::vector<double> count_pairs(const CellList& list, std::span<const double> radii,
                                std::span<const double> margins, std::span<const double> sides,
                                Run& run) {
  require(!radii.empty() && (margins.empty() || std::ssize(margins) == list.size()) &&
              sides.size() <= 3,
          "bad radii or margins");
  require(std::ranges::is_sorted(radii) &&
              std::ranges::all_of(radii, [](double r) { return 0 <= r && r < 1e150; }),
          "the radii must be finite and rise");
  const Index m = radii.size();
  // The first radius not under each of many even distances, so that no search is needed.
  const double scale = radii.back() > 0 ? 4 * m / radii.back() : 0;
  std::vector<int> guess;
  for (Index i = 0; i <= 4 * m + 1; ++i)
    guess.push_back(scale ? std::ranges::lower_bound(radii, (i - 1e-6) / scale) - radii.begin()
                          : 0);

  std::vector<std::vector<double>> changes(point_groups);
  for_each_point(list.size(), run, [&](Index group, Index i) {
    std::vector<double>& change = changes[group];
    change.resize(m + 1);
    const Index end =
        margins.empty() ? m
                        : std::ranges::upper_bound(radii, margins[list.source[i]]) - radii.begin();
    if (end == 0) return;
    list.for_each_neighbour(i, radii[end - 1], [&](Index j, double squared) {
      const double distance = std::sqrt(squared);
      Index first = std::min<Index>(guess[Index(distance * scale)], end - 1);
      while (first < end - 1 && radii[first] < distance) ++first;
      double size = 1, overlap = 1;
      for (Index axis = 0; axis < std::ssize(sides); ++axis)
        size *= sides[axis],
            overlap *= sides[axis] - std::abs(list.points[i][axis] - list.points[j][axis]);
      const double weight = size / std::max(overlap, size / 100);
      change[first] += weight;
      change[end] -= weight;
    });
  });
  std::vector<double> counts(m);
  for (Index k = 0; k < m; ++k) {
    counts[k] = k ? counts[k - 1] : 0;
    for (const std::vector<double>& change : changes) counts[k] += change.empty() ? 0 : change[k];
  }
  return counts;
}

std::vector<double> nearest_distances(const CellList& list, Run& run) {
  std::vector<double> nearest(list.size(), infinity);
  for_each_point(list.size() > 1 ? list.size() : 0, run, [&](Index, Index i) {
    // The next point in cell order bounds the search.
    double best = infinity;
    for (Index j : {i - 1, i + 1})
      if (j >= 0 && j < list.size())
        best = std::min(best, squared_distance(list.points[i], list.points[j]));
    if (best > 0)
      list.for_each_neighbour(i, std::sqrt(best),
                              [&](Index, double squared) { best = std::min(best, squared); });
    nearest[list.source[i]] = std::sqrt(best);
  });
  return nearest;
}

}  // namespace mf::points
