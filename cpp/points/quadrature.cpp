#include "points/quadrature.hpp"

#include <bit>

#include "points/kernels.hpp"

namespace mf::points {
namespace {

using Kind = Interaction::Kind;

constexpr int padding = 8;  // for the kernels

struct Line {
  Index number;
  double y, z, weight;
  std::uint64_t tile;
};

// What both builders share. A location's statistics follow from its `levels`: level 0 counts the
// hard cores that cover it. Step potentials then count the discs of each radius; Geyer counts the
// discs, then what the location would add to their owners; Lennard-Jones has its two sums.
class Builder {
 public:
  Builder(const Observed& observed, const Window& window, const Mesh& mesh)
      : rows(observed.interaction.terms()),
        observed_(observed),
        interaction_(observed.interaction),
        window_(window),
        mesh_(mesh),
        level_count_(interaction_.kind == Kind::step ? 1 + interaction_.terms() : 3) {}

  Rows rows;

 protected:
  // Gathers the points near the line, unless those for the last line still serve.
  void gather(const Line& line) {
    window_.crossings(line.y, ends_);
    const double range = interaction_.range();
    stretches_.clear();
    if (range > 0)
      observed_.list.for_each_stretch(
          {-1e300, line.y - range, line.z - range}, {1e300, line.y + range, line.z + range},
          [&](Index first, Index end) { stretches_.push_back({first, end}); });
    if (stretches_ == gathered_ && !ys_.empty()) return;
    gathered_ = stretches_;
    xs_.clear();
    ys_.clear();
    zs_.clear();
    shares_.clear();
    for (const auto& [first, end] : stretches_)
      for (Index i = first; i < end; ++i) {
        const Point& p = observed_.list.points[i];
        xs_.push_back(p[0]);
        ys_.push_back(p[1]);
        zs_.push_back(p[2]);
        if (interaction_.kind == Kind::geyer)
          shares_.push_back(interaction_.last_share(observed_.neighbours[i] + 1));
      }
    ys_.resize(xs_.size() + padding);
    zs_.resize(ys_.size());
    halves_.resize(ys_.size());
  }

  double radius_of(int level) const {
    return level == 0 ? interaction_.hard_core
                      : interaction_.radii[interaction_.kind == Kind::step ? level - 1 : 0];
  }
  // Rounded to a power of two, so that adding and removing a share is exact.
  double weight_of(int level, Index point) const {
    return interaction_.kind == Kind::geyer && level == 2
               ? std::round(shares_[point] * 0x1p24) * 0x1p-24
               : 1;
  }

  // Calls visit(point, half chord) for the level's discs that the line meets.
  template <class Visit>
  void for_each_chord(const Line& line, int level, Visit visit) {
    if (radius_of(level) <= 0) return;
    kernels().half_chords(ys_.data(), zs_.data(), xs_.size(), line.y, line.z, radius_of(level),
                          halves_.data());
    hits_.resize(xs_.size() + 1);
    Index count = 0;
    for (Index i = 0; i < std::ssize(xs_); ++i) {
      hits_[count] = i;
      count += halves_[i] > 0;
    }
    for (Index i : std::span(hits_).first(count)) visit(i, halves_[i]);
  }

  // Level k is levels[k * step].
  void add(const Line& line, std::uint64_t key, double x, double size, const double* levels,
           Index step) {
    const double weight = size * line.weight;
    double* row = rows.at(key);
    row[0] += weight;
    row[1] += weight * x;
    row[2] += weight * line.y;
    row[3] += weight * line.z;
    if (interaction_.kind == Kind::geyer)
      row[4] += weight * (interaction_.saturated(levels[step]) + levels[2 * step]);
    else if (interaction_.kind == Kind::lennard_jones) {
      row[4] -= weight * levels[step];
      row[5] += weight * levels[2 * step];
    } else
      for (int k = 1; k < level_count_; ++k)
        row[3 + k] += weight * (levels[k * step] - levels[(k - 1) * step]);
  }

  const Observed& observed_;
  const Interaction& interaction_;
  const Window& window_;
  const Mesh& mesh_;
  const int level_count_;
  std::vector<double> xs_, ys_, zs_, shares_, halves_, ends_;

 private:
  std::vector<std::pair<Index, Index>> stretches_, gathered_;
  std::vector<Index> hits_;
};

class Scanner : public Builder {
 public:
  using Builder::Builder;

  void add_line(const Line& line) {
    gather(line);
    if (ends_.empty()) return;
    // Two more levels say whether the line is in the window, and in which tile.
    const int inside = level_count_, tile = level_count_ + 1;
    events_.clear();
    for (int level = 0; level < level_count_; ++level)
      for_each_chord(line, level, [&](Index i, double half) {
        const float weight = weight_of(level, i);
        events_.push_back({xs_[i] - half, weight, level}),
            events_.push_back({xs_[i] + half, -weight, level});
      });
    for (Index i = 0; i < std::ssize(ends_); ++i)
      events_.push_back({ends_[i], i % 2 ? -1.0f : 1.0f, inside});
    for (double x : mesh_.x_breaks) events_.push_back({x, 1, tile});
    sort_events();

    double levels[max_terms + 3] = {}, x = sorted_[0].x;
    std::uint64_t factors[max_terms + 3], key = line.tile;
    for (int level = 0; level <= tile; ++level) factors[level] = scramble(~std::uint64_t(level));
    for (const Event& event : sorted_) {
      if (levels[inside] > 0 && levels[0] == 0 && event.x > x)
        add(line, key, (x + event.x) / 2, event.x - x, levels, 1);
      levels[event.level] += event.change;
      // Linear in the levels, so a key depends on them and not on the order of events.
      key += factors[event.level] * std::uint64_t(std::int64_t(event.change * (0x1p24 + 1)));
      x = event.x;
    }
  }

 private:
  struct Event {
    double x;
    float change;
    int level;
  };

  // Into as many buckets as events, then within each.
  void sort_events() {
    const Index n = events_.size();
    const double low = window_.low[0] - 2 * interaction_.range();
    const double scale = n / (window_.high[0] + 2 * interaction_.range() - low);
    const auto bucket = [&](const Event& e) {
      return Index(std::clamp((e.x - low) * scale, 0.0, n - 1.0));
    };
    starts_.assign(n + 2, 0);
    for (const Event& event : events_) ++starts_[bucket(event) + 2];
    int fullest = 0;
    for (Index b = 2; b < n + 2; ++b) {
      fullest = std::max(fullest, starts_[b]);
      starts_[b] += starts_[b - 1];
    }
    sorted_.resize(n);
    for (const Event& event : events_) sorted_[starts_[bucket(event) + 1]++] = event;
    if (fullest > 64) std::ranges::sort(sorted_, {}, &Event::x);
    for (Index i = 1; i < n; ++i)
      for (Index j = i; j > 0 && sorted_[j].x < sorted_[j - 1].x; --j)
        std::swap(sorted_[j], sorted_[j - 1]);
  }

  std::vector<Event> events_, sorted_;
  std::vector<int> starts_;
};

class GridSampler : public Builder {
 public:
  GridSampler(const Observed& observed, const Window& window, const Mesh& mesh, const Grid& grid)
      : Builder(observed, window, mesh), grid_(grid) {}

  void add_line(const Line& line) {
    gather(line);
    for (Index first = 0; first < grid_.count; first += piece) {
      const Index count = std::min(piece, grid_.count - first);
      sum_levels(line, first, count);
      collapse(line, first, count);
    }
  }

 private:
  static constexpr Index piece = 1 << 14;

  double centre(Index cell) const { return grid_.first + cell * grid_.step; }

  void sum_levels(const Line& line, Index first, Index count) {
    stride_ = count + padding;
    levels_.assign(level_count_ * stride_, 0);
    for (int level = 0; level < level_count_; ++level)
      for_each_chord(line, level, [&](Index i, double half) {
        const double at = (xs_[i] - centre(first)) / grid_.step, reach = half / grid_.step;
        const Index low = std::clamp<double>(at - reach, 0, count),
                    end = std::clamp<double>(at + reach + 2, 0, count);
        const double dy = ys_[i] - line.y, dz = zs_[i] - line.z;
        const CellRow row{centre(first + low) - xs_[i], grid_.step, dy * dy + dz * dz, end - low};
        double* sums = &levels_[level * stride_ + low];
        if (interaction_.kind == Kind::lennard_jones && level > 0)
          kernels().add_power(row, radius_of(level), interaction_.scale,
                              interaction_.powers[level - 1], sums);
        else
          kernels().add_within(row, radius_of(level), weight_of(level, i), sums);
      });
  }

  // Lennard-Jones sums are pooled in bins under 2% wide; a row holds its bin's mean.
  std::uint64_t code(double level) const {
    return interaction_.kind == Kind::lennard_jones
               ? std::bit_cast<std::uint64_t>(level + 0.25) >> 46
               : std::bit_cast<std::uint64_t>(level);
  }

  void collapse(const Line& line, Index first, Index count) {
    const Index origin = line.number * grid_.count + first;
    auto occupied = std::ranges::lower_bound(grid_.occupied, origin);
    Index crossed = 0, tile = 0;
    for (Index i = 0; i < count; ++i) {
      const double x = centre(first + i);
      while (crossed < std::ssize(ends_) && ends_[crossed] <= x) ++crossed;
      while (tile < std::ssize(mesh_.x_breaks) && mesh_.x_breaks[tile] <= x) ++tile;
      while (occupied != grid_.occupied.end() && *occupied < origin + i) ++occupied;
      const bool taken = occupied != grid_.occupied.end() && *occupied == origin + i;
      if (crossed % 2 == 0 || taken || levels_[i] > 0 || !grid_.keeps(origin + i)) continue;
      std::uint64_t key = scramble(line.tile + tile);
      for (int level = 1; level < level_count_; ++level)
        key = scramble(key + code(levels_[level * stride_ + i]));
      add(line, key, x, 1, &levels_[i], stride_);
    }
  }

  const Grid& grid_;
  Index stride_ = 0;
  std::vector<double> levels_;  // [level][cell]
};

template <class Make>
Rows build(const Mesh& mesh, int terms, double work, Run& run, Make make) {
  const Index across = mesh.y.positions.size(), lines = across * mesh.z.positions.size();
  for (const Nodes* nodes : {&mesh.y, &mesh.z})
    require(nodes->weights.size() == nodes->positions.size() &&
                nodes->tiles.size() == nodes->positions.size(),
            "bad mesh");
  // Fixed groups, added in order: the rows are the same at any thread count.
  const Index groups = std::min<Index>(lines, std::clamp(work / 2e4, 1.0, 16.0));
  std::vector<Rows> parts(groups, Rows(terms));
  run.for_each(groups, [&](Index group, int) {
    auto builder = make();
    for (Index n = group * lines / groups; n < (group + 1) * lines / groups; ++n) {
      run.poll();
      const Index j = n % across, k = n / across;
      builder.add_line({n, mesh.y.positions[j], mesh.z.positions[k],
                        mesh.y.weights[j] * mesh.z.weights[k],
                        scramble(scramble(mesh.y.tiles[j]) + mesh.z.tiles[k])});
    }
    parts[group] = std::move(builder.rows);
  });
  Rows total(terms);
  for (Rows& part : parts) {
    total += part;
    part = Rows(terms);
    run.poll();
  }
  return total;
}

}  // namespace

bool Grid::keeps(Index cell) const {
  return share >= 1 ||
         philox({std::uint32_t(cell), std::uint32_t(cell >> 32), 0, 0}, seed)[0] < share * 0x1p32;
}

Rows scan_lines(const Observed& observed, const Window& window, const Mesh& mesh, Run& run) {
  require(observed.interaction.kind != Kind::lennard_jones, "Lennard-Jones needs a grid");
  const double lines = mesh.y.positions.size() * mesh.z.positions.size();
  return build(mesh, observed.interaction.terms(), lines * std::sqrt(observed.list.size()), run,
               [&] { return Scanner(observed, window, mesh); });
}

Rows sample_grid(const Observed& observed, const Window& window, const Mesh& mesh, const Grid& grid,
                 Run& run) {
  const double lines = mesh.y.positions.size() * mesh.z.positions.size();
  return build(mesh, observed.interaction.terms(), lines * grid.count / 4, run,
               [&] { return GridSampler(observed, window, mesh, grid); });
}

}  // namespace mf::points
