#include "points/quadrature.hpp"

#include "core/math.hpp"
#include "points/grid_sampler.hpp"
#include "points/scanner.hpp"

namespace mf::points {
namespace {

[[gnu::always_inline]] inline void add_row(Rows& rows, std::uint64_t key, const Piece& piece,
                                           double weight) {
  double* row = rows.at(key);
  row[0] += weight;
  row[1] += weight * piece.centre[0];
  row[2] += weight * piece.centre[1];
  row[3] += weight * piece.centre[2];
  for (int slot = 0; slot < rows.width - 4; ++slot)
    row[4 + slot] += weight * piece.statistics[slot];
}

struct RowSink {
  static constexpr bool needs_keys = true;
  std::vector<Rows> rows;
  int type = 0;

  void start(int next) { type = next; }
  void add(const Piece& piece) {
    add_row(rows[type], piece.key + piece.tile * 0x9E3779B97F4A7C15, piece, piece.weight);
  }
  void finish() {}
  void join(const RowSink& other) {
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] += other.rows[i];
  }
};

struct TileSink : RowSink {
  static constexpr bool needs_keys = false;
  const Interaction* interaction;
  std::span<const double> theta;

  void add(const Piece& piece) {
    const double factor = std::exp(interaction->log_factor(type, piece.statistics, theta));
    add_row(rows[type], scramble(piece.tile), piece, piece.weight * factor);
  }
};

// Pieces wait in a batch, which is summed when it is full or the type changes.
class MomentSink {
 public:
  static constexpr bool needs_keys = false;

  MomentSink(std::span<const double> trend, int trend_columns,
             const std::vector<std::vector<double>>& theta)
      : trend_(trend), first_(trend_columns), theta_(&theta) {
    std::size_t width = 0;
    for (const std::vector<double>& own : theta) {
      moments.emplace_back(own.size() * own.size());
      width = std::max(width, own.size());
    }
    columns_.assign(width * Batch::stride, 1);
  }

  void start(int type) {
    if (type != type_) finish();
    type_ = type;
    slots_ = (*theta_)[type].size() - first_;
  }

  void add(const Piece& piece) {
    const double* trend = &trend_[piece.tile * first_];
    weights_[count_] = piece.weight;
    offsets_[count_] = trend[0];
    double* column = &columns_[count_];
    for (int a = 1; a < first_; ++a) column[a * Batch::stride] = trend[a];
    column += first_ * Batch::stride;
    // Volatile, so that no vector load waits on the store to one statistic that has just changed.
    const volatile double* statistics = piece.statistics;
#pragma GCC unroll 4
    for (int slot = 0; slot < slots_; ++slot) column[slot * Batch::stride] = statistics[slot];
    if (++count_ == Batch::size) finish();
  }

  void finish() {
    if (!count_) return;
    std::fill(offsets_ + count_, offsets_ + Batch::size, -infinity);
    const int width = first_ + slots_;
    for (int a = 1; a < width; ++a)
      std::fill_n(&columns_[a * Batch::stride + count_], Batch::size - count_, 0);
    kernels().add_moments({weights_, offsets_, columns_.data(), width}, (*theta_)[type_].data(),
                          moments[type_].data());
    count_ = 0;
  }

  void join(const MomentSink& other) {
    for (std::size_t type = 0; type < moments.size(); ++type)
      for (std::size_t i = 0; i < moments[type].size(); ++i)
        moments[type][i] += other.moments[type][i];
  }

  std::vector<std::vector<double>> moments;  // by type; the lower triangle

 private:
  std::span<const double> trend_;
  int first_, type_ = -1, slots_ = 0, count_ = 0;
  const std::vector<std::vector<double>>* theta_;
  double weights_[Batch::size] = {}, offsets_[Batch::size] = {};
  std::vector<double> columns_;
};

template <class Sink>
Sink integrate(const Quadrature& task, const Sink& empty, Run& run) {
  const Mesh& mesh = task.mesh;
  for (const Nodes* nodes : {&mesh.y, &mesh.z})
    require(nodes->weights.size() == nodes->positions.size() &&
                nodes->tiles.size() == nodes->positions.size() &&
                std::ranges::all_of(
                    nodes->tiles, [&](int tile) { return 0 <= tile && tile < nodes->tile_count; }),
            "bad mesh");
  const Index across = mesh.y.positions.size(), lines = mesh.lines();
  const double work = task.observed.interaction.types() * lines *
                      (task.grid ? task.grid->count / 4.0 : std::sqrt(task.observed.list.size()));
  // Fixed groups, added in order: the sums are the same at any thread count.
  const Index groups = std::min<Index>(lines, std::clamp(work / 2e4, 1.0, 16.0));
  std::vector<std::optional<Sink>> parts(groups);
  run.for_each(groups, [&](Index group, int) {
    Sink sink = empty;
    const auto add_lines = [&](auto builder) {
      for (Index n = group * lines / groups; n < (group + 1) * lines / groups; ++n) {
        run.poll();
        const Index j = n % across, k = n / across;
        const Index tile_row = Index(mesh.z.tiles[k]) * mesh.y.tile_count + mesh.y.tiles[j];
        builder.add_line(
            {n, mesh.y.positions[j], mesh.z.positions[k], mesh.y.weights[j] * mesh.z.weights[k],
             tile_row * (std::ssize(mesh.x_breaks) + 1)},
            sink);
      }
    };
    if (task.grid)
      add_lines(GridSampler(task.observed, task.window, mesh, *task.grid));
    else
      add_lines(Scanner(task.observed, task.window, mesh));
    sink.finish();
    parts[group] = std::move(sink);
  });
  Sink total = empty;
  for (std::optional<Sink>& part : parts) {
    total.join(*part);
    part.reset();
    run.poll();
  }
  return total;
}

}  // namespace

std::vector<Rows> Quadrature::rows(Run& run) const {
  RowSink empty;
  for (int type = 0; type < observed.interaction.types(); ++type)
    empty.rows.emplace_back(observed.interaction.slots(type).size());
  return integrate(*this, empty, run).rows;
}

std::vector<Rows> Quadrature::tiles(std::span<const double> theta, Run& run) const {
  const Interaction& interaction = observed.interaction;
  require(theta.size() == interaction.terms.size(), "one coefficient is needed for each term");
  const TileSink empty{{std::vector(interaction.types(), Rows(0))}, &interaction, theta};
  return integrate(*this, empty, run).rows;
}

std::vector<std::vector<double>> Quadrature::moments(std::span<const double> trend,
                                                     const std::vector<std::vector<double>>& theta,
                                                     Run& run) const {
  const Interaction& interaction = observed.interaction;
  const Index columns = std::ssize(trend) / std::max<Index>(mesh.tiles(), 1);
  require(columns > 0 && columns * mesh.tiles() == std::ssize(trend) &&
              std::ssize(theta) == interaction.types(),
          "the trend does not fit the mesh");
  for (int type = 0; type < interaction.types(); ++type)
    require(theta[type].size() == columns + interaction.slots(type).size(), "bad coefficients");
  auto moments = integrate(*this, MomentSink(trend, columns, theta), run).moments;
  for (std::size_t type = 0; type < moments.size(); ++type)
    for (std::size_t width = theta[type].size(), a = 0; a < width; ++a)
      for (std::size_t b = 0; b < a; ++b)
        moments[type][b * width + a] = moments[type][a * width + b];
  return moments;
}

}  // namespace mf::points
