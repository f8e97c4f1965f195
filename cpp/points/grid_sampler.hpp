// The statistics at the centres of cells along a line.
#pragma once

#include <bit>

#include "points/mesh.hpp"
#include "points/rows.hpp"

namespace mf::points {

class GridSampler {
 public:
  GridSampler(const Observed& observed, const Window& window, const Mesh& mesh, const Grid& grid);

  // Calls sink.add(piece) for each cell that is kept, in the window, and in no hard core.
  template <class Sink>
  void add_line(const Line& line, Sink& sink) {
    window_.crossings(line.y, ends_);
    if (ends_.empty()) return;
    near_.gather(line);
    for (int type = 0; type < std::ssize(circles_); ++type)
      for (Index first = 0; first < grid_.count; first += stretch) {
        const Index count = std::min(stretch, grid_.count - first);
        sum_levels(line, type, first, count);
        add_cells(line, type, first, count, sink);
      }
  }

 private:
  static constexpr Index stretch = 1 << 14;

  double centre(Index cell) const { return grid_.first + cell * grid_.step; }
  double* level(int slot) { return &levels_[(slot + 1) * stride_]; }

  // Fills each slot's level, and that of the hard cores (slot -1), for some cells.
  void sum_levels(const Line& line, int type, Index first, Index count);
  // Calls add(point, its cells, the index of the first of them) for each circle that crosses.
  template <class Add>
  void for_each_row(const Line& line, const Circle& circle, Index first, Index count, Add add);

  // Smooth statistics are pooled in bins under 2% wide; a row holds its bin's mean.
  static std::uint64_t code(const Term& term, double value) {
    if (!term.is_smooth()) return std::bit_cast<std::uint64_t>(value);
    return std::bit_cast<std::uint64_t>(std::abs(value) + term.floor) >> 46 << 1 | (value == 0);
  }

  template <class Sink>
  void add_cells(const Line& line, int type, Index first, Index count, Sink& sink) {
    const Interaction& interaction = observed_.interaction;
    const std::span<const int> slots = interaction.slots(type);
    const Index origin = line.number * grid_.count + first, types = interaction.types();
    auto occupied = std::ranges::lower_bound(grid_.occupied, origin * types);
    Index crossed = 0, tile = 0;
    sink.start(type);
    for (Index i = 0; i < count; ++i) {
      const double x = centre(first + i);
      const Index number = (origin + i) * types + type;
      while (crossed < std::ssize(ends_) && ends_[crossed] <= x) ++crossed;
      while (tile < std::ssize(mesh_.x_breaks) && mesh_.x_breaks[tile] <= x) ++tile;
      while (occupied != grid_.occupied.end() && *occupied < number) ++occupied;
      const bool is_taken = occupied != grid_.occupied.end() && *occupied == number;
      if (crossed % 2 == 0 || is_taken || level(-1)[i] > 0 || !grid_.keeps(origin + i)) continue;
      double levels[max_terms], room[max_terms];
      std::uint64_t key = 0;
      for (int slot = 0; slot < std::ssize(slots); ++slot) {
        levels[slot] = level(slot)[i];
        if constexpr (Sink::needs_keys)
          key = scramble(key + code(interaction.terms[slots[slot]], levels[slot]));
      }
      sink.add({line.first_tile + tile,
                key,
                {x, line.y, line.z},
                grid_.weight * line.weight,
                has_rings_ ? from_levels(circles_[type], levels, room) : levels});
    }
  }

  const Observed& observed_;
  const Window& window_;
  const Mesh& mesh_;
  const Grid& grid_;
  const bool has_rings_;
  NearLine near_;
  std::vector<std::vector<Circle>> circles_;  // by type
  Index stride_ = 0;
  std::vector<double> ends_, levels_;
};

}  // namespace mf::points
