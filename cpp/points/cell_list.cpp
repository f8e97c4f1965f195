#include "points/cell_list.hpp"

#include <utility>

namespace mf::points {
namespace {

Cells cells_around(const Coordinates& points, double range, Run& run) {
  require(points.size < 1 << 28, "too many points");
  Point low = points.size ? points[0] : Point{}, high = low;
  std::mutex mutex;
  for_each_block(points.size, run, [&](Index first, Index end) {
    Point least = points[first], most = least;
    bool finite = true;
    for (Index i = first; i < end; ++i)
      for (int axis = 0; double x : points[i]) {
        least[axis] = std::min(least[axis], x);
        most[axis] = std::max(most[axis], x);
        finite &= std::abs(x) < 1e150;
        ++axis;
      }
    require(finite, "a coordinate is not finite");
    const std::lock_guard lock(mutex);
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], least[axis]);
      high[axis] = std::max(high[axis], most[axis]);
    }
  });
  return Cells(low, high, range, 4.0 * points.size + 1);
}

}  // namespace

// A stable counting sort in two stages: into bands of cells, and then within each band. So both
// stages run in parallel, and in the cache.
CellList::CellList(const Coordinates& given, double range, Run& run)
    : cells_(cells_around(given, range, run)), starts_(cells_.size() + 1) {
  constexpr Index bands = 128;
  int shift = 12;
  while (cells_.size() > bands << shift) ++shift;
  const Index n = given.size;
  const auto cell_of = Buffer<std::int32_t>::unset(n);
  std::vector<std::array<std::int32_t, bands>> places(point_groups);
  for_each_point(n, run, [&](Index group, Index i) {
    cell_of[i] = cells_.of(given[i]);
    ++places[group][cell_of[i] >> shift];
  });
  std::int32_t band_starts[bands + 1] = {};
  for (std::int32_t band = 0, total = 0; band < bands; band_starts[++band] = total)
    for (auto& place : places) total += std::exchange(place[band], total);

  struct Entry {
    std::int32_t index, cell;
  };
  const auto entries = Buffer<Entry>::unset(n);
  for_each_point(n, run, [&](Index group, Index i) {
    entries[places[group][cell_of[i] >> shift]++] = {std::int32_t(i), cell_of[i]};
  });

  points = Buffer<Point>::unset(n), source = Buffer<std::int32_t>::unset(n);
  run.for_each(ceil_div(cells_.size(), 1 << shift), [&](Index band, int) {
    const std::span own(entries.data() + band_starts[band], entries.data() + band_starts[band + 1]);
    // Filling a cell moves its start up to the next one's, where it belongs.
    std::int32_t *next = &starts_[1], total = band_starts[band];
    for (const Entry& entry : own) ++next[entry.cell];
    for (Index cell = band << shift; cell < std::min(cells_.size(), (band + 1) << shift); ++cell)
      total += std::exchange(next[cell], total);
    for (const Entry& entry : own) source[next[entry.cell]++] = entry.index;
    for (Index i = band_starts[band]; i < total; ++i) points[i] = given[source[i]];
  });
}

}  // namespace mf::points
