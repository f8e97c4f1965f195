// Lines parallel to x, along which the statistics are integrated, and the points near each.
#pragma once

#include "core/random.hpp"
#include "points/kernels.hpp"
#include "points/observed.hpp"

namespace mf::points {

// Where the lines cross the y or z axis.
struct Nodes {
  std::vector<double> positions, weights;
  std::vector<int> tiles;  // each under `tile_count`
  int tile_count;
};

// A trend is constant on each tile. Tiles are numbered [z][y][x].
struct Mesh {
  Nodes y, z;
  std::vector<double> x_breaks;  // between tiles, rising

  Index lines() const { return y.positions.size() * z.positions.size(); }
  Index tiles() const { return (x_breaks.size() + 1) * y.tile_count * z.tile_count; }
};

// Cells along each line, numbered (z * lines in y + y) * count + x.
struct Grid {
  double first, step;  // the first centre in x, and the gap between centres
  Index count;
  double weight;                       // of a cell, before its line's
  std::vector<std::int64_t> occupied;  // cell * types + type, rising; these are left out
  double share;                        // each cell is kept with this probability
  Seed seed;

  bool keeps(Index cell) const {
    return share >= 1 ||
           philox({std::uint32_t(cell), std::uint32_t(cell >> 32), 0, 0}, seed)[0] < share * 0x1p32;
  }
};

struct Line {
  Index number;
  double y, z, weight;
  Index first_tile;
};

// A stretch of a line, or a cell. A sink is told the type by start(type), and then takes pieces.
struct Piece {
  Index tile;
  std::uint64_t key;  // a hash of the statistics
  Point centre;
  double weight;
  const double* statistics;
};

// The points whose circles may cross a line, by type.
class NearLine {
 public:
  explicit NearLine(const Observed& observed) : observed_(observed) {}

  void gather(const Line& line);

  // Calls visit(point, position, half chord) for the circles about points of `type` that cross.
  template <class Visit>
  void for_each_chord(const Line& line, int type, double radius, Visit visit) {
    const Index first = type == any_type ? 0 : starts_[type];
    const Index size = (type == any_type ? starts_.back() : starts_[type + 1]) - first;
    kernels().half_chords(&ys_[first], &zs_[first], size, line.y, line.z, radius, halves_.data());
    Index count = 0;
    for (Index i = 0; i < size; ++i) {
      hits_[count] = i;
      count += halves_[i] > 0;
    }
    for (Index i : std::span(hits_).first(count))
      visit(points_[first + i], observed_.list.points[points_[first + i]], halves_[i]);
  }

 private:
  const Observed& observed_;
  std::vector<std::pair<Index, Index>> stretches_, gathered_;
  std::vector<std::int32_t> points_, hits_, starts_;
  std::vector<double> ys_, zs_, halves_;
};

// A term, as a new point of one type meets it. Both builders keep a level for each slot. A band's
// counts all the points within its radius, so that each circle is met once.
struct Circle {
  const Term* term;
  int about, slot;  // the type at its centre; and the slot, which a hard core lacks
  std::array<std::uint8_t, max_types> their_slots;  // by the type at its centre
};
std::vector<Circle> circles_for(const Interaction& interaction, int type);

// The statistics that `levels` stand for, perhaps written to `room`.
const double* from_levels(std::span<const Circle> circles, const double* levels, double* room);

// What a new neighbour would add to a point's part of a Geyer term's sum.
inline double next_share(const Observed& observed, const Circle& circle, Index point) {
  const int slot = circle.their_slots[observed.type_of(point)];
  return circle.term->last_share(observed.counts_of(point)[slot] + 1);
}

}  // namespace mf::points
