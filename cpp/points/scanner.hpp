// Exact lengths along a line, for statistics that are constant between circles.
#pragma once

#include <bit>
#include <utility>

#include "points/mesh.hpp"
#include "points/rows.hpp"

namespace mf::points {

class Scanner {
 public:
  Scanner(const Observed& observed, const Window& window, const Mesh& mesh);

  // Calls sink.add(piece) for each stretch that is in the window and in no hard core.
  template <class Sink>
  void add_line(const Line& line, Sink& sink) {
    window_.crossings(line.y, ends_);
    if (ends_.empty()) return;
    near_.gather(line);
    for (int type = 0; type < std::ssize(views_); ++type) {
      if (views_[type].has_new_circles) find_crossings(line, views_[type].circles);
      if (has_geyer_) find_changes(views_[type]);
      walk(line, type, sink);
    }
  }

 private:
  // Two more levels, after the slots': the obstacles that cover a place, and its tile.
  static constexpr int blocked = max_terms, tile = max_terms + 1;

  struct Crossing {
    double x;
    std::int32_t point;
    std::int16_t rule, sign;
  };

  // A level counts the circles that cover a place; under Geyer up to a cap, and plus their shares.
  struct Rule {
    int level;
    double cap;
    const Circle* geyer;
    std::uint64_t factor = scramble(level) | 1;  // of the level, in a key
  };

  // The line as one type sees it. Types with the same circles share their sorted crossings.
  struct View {
    std::vector<Circle> circles;
    std::vector<Rule> rules;  // one for each circle, then the window's and the tiles'
    bool has_new_circles;
  };

  // To a multiple of a power of two, so that adding and removing it is exact.
  static double rounded(double share) { return share + 0x1p28 - 0x1p28; }

  void find_crossings(const Line& line, std::span<const Circle> circles);
  void sort_crossings();

  // What each crossing adds to its level, if that is more than its sign.
  void find_changes(const View& view);

  template <class Sink>
  void walk(const Line& line, int type, Sink& sink) const {
    const View& view = views_[type];
    double levels[max_terms + 2] = {}, room[max_terms];
    std::uint64_t hashes[max_terms + 2] = {}, key = 0;
    levels[blocked] = 1;
    const Rule* rules = view.rules.data();
    const double* changes = has_geyer_ ? changes_.data() : nullptr;
    const bool has_rings = has_rings_;
    double x = sorted_[0].x;
    sink.start(type);
    for (const Crossing& crossing : sorted_) {
      if (levels[blocked] == 0 && crossing.x > x)
        sink.add({line.first_tile + Index(levels[tile]),
                  key,
                  {(x + crossing.x) / 2, line.y, line.z},
                  (crossing.x - x) * line.weight,
                  has_rings ? from_levels(view.circles, levels, room) : levels});
      x = crossing.x;
      const Rule& rule = rules[crossing.rule];
      const double level = levels[rule.level] += changes ? *changes++ : crossing.sign;
      if constexpr (Sink::needs_keys) {
        const std::uint64_t bits = std::bit_cast<std::uint64_t>(level);
        const std::uint64_t hash = (bits ^ bits >> 40) * rule.factor;
        key += hash - std::exchange(hashes[rule.level], hash);
      }
    }
  }

  const Observed& observed_;
  const Window& window_;
  const Mesh& mesh_;
  const bool has_rings_, has_geyer_;
  NearLine near_;
  std::vector<View> views_;
  std::vector<double> ends_, changes_;
  std::vector<Crossing> crossings_, sorted_;
  std::vector<int> starts_;
};

}  // namespace mf::points
