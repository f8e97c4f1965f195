#include "points/summaries.hpp"

#include <optional>

#include "core/math.hpp"

namespace mf::points {
namespace {

// The share of pairs like (from, to) that the window would show.
class Visibility {
 public:
  Visibility(const EdgeCorrection& correction, const Point& from, double farthest)
      : box_(std::get_if<Translation>(&correction)),
        overlaps_(std::get_if<const Overlaps*>(&correction)),
        from_(from) {
    if (const auto* outline = std::get_if<const Outline*>(&correction))
      surroundings_.emplace(**outline, from, farthest);
  }

  double of(const Point& to, double distance) const {
    const Point shift = difference(to, from_);
    if (overlaps_) return (*overlaps_)->at(shift);
    if (surroundings_) return surroundings_->share_inside(distance);
    double size = 1, overlap = 1;
    for (int axis = 0; double side : box_->sides) {
      size *= side;
      overlap *= side - std::abs(shift[axis++]);
    }
    return overlap / size;
  }

 private:
  const Translation* box_;
  const Overlaps* const* overlaps_;
  Point from_;
  std::optional<Surroundings> surroundings_;
};

}  // namespace

std::vector<double> count_pairs(const CellList& list, std::span<const double> radii,
                                const PairWeights& weights, const EdgeCorrection& correction,
                                Run& run) {
  for (std::span<const double> values : {weights.from, weights.to, weights.margins})
    require(values.empty() || std::ssize(values) == list.size(), "bad weights");
  const auto* box = std::get_if<Translation>(&correction);
  require(!radii.empty() && (!box || box->sides.size() <= 3), "bad radii or sides");
  const std::span<const double> margins = weights.margins;
  std::vector<double> to(list.size(), 1);
  for (Index i = 0; i < std::ssize(weights.to); ++i) to[i] = weights.to[list.source[i]];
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
    const double from = weights.from.empty() ? 1 : weights.from[list.source[i]];
    if (end == 0 || from == 0) return;
    const Visibility visibility(correction, list.points[i], radii[end - 1]);
    list.for_each_neighbour(i, radii[end - 1], [&](Index j, double squared) {
      if (to[j] == 0) return;
      const double distance = std::sqrt(squared);
      Index first = std::min<Index>(guess[Index(distance * scale)], end - 1);
      while (first < end - 1 && radii[first] < distance) ++first;
      const double weight = from * to[j] / std::max(visibility.of(list.points[j], distance), 0.01);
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

std::vector<double> distances_to(const CellList& list, const Coordinates& places, double guess,
                                 Run& run) {
  require(guess > 0, "bad guess");
  std::vector<double> nearest(places.size, infinity);
  for_each_point(list.size() ? places.size : 0, run, [&](Index, Index i) {
    require(squared_distance(places[i], {}) < 1e300, "a coordinate is not finite");
    double best = infinity;
    for (double radius = guess; best == infinity; radius *= 2)
      list.for_each_near(places[i], radius, -1,
                         [&](Index, double squared) { best = std::min(best, squared); });
    nearest[i] = std::sqrt(best);
  });
  return nearest;
}

}  // namespace mf::points
