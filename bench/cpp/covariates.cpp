#include "harness.hpp"
#include "points/quadrature.hpp"

namespace mf::bench {
namespace {

using namespace points;

// 10,000 uniform points of unit intensity, under 1,000 lines.
struct Plot {
  static constexpr int lines = 1000, side = 100;
  Run run;
  Window window{2, {}, {side, side, 0}, {}};
  Mesh mesh{{{}, {}, {}, 1}, {{0}, {1}, {0}, 1}, {}};
  Observed observed;

  explicit Plot(const Interaction& interaction)
      : observed({scatter().data(), side * side, 2}, {}, interaction, run) {
    for (int i = 0; i < lines; ++i) mesh.y.positions.push_back((i + 0.5) * side / lines);
    mesh.y.weights.assign(lines, 1), mesh.y.tiles.assign(lines, 0);
  }

  static std::vector<double> scatter() {
    Random random(0);
    std::vector<double> drawn(2 * side * side);
    for (double& coordinate : drawn) coordinate = side * random.uniform();
    return drawn;
  }
};

const Interaction strauss({{Term::Kind::band, 0.5}}, 1);
const Interaction lennard_jones(
    {{Term::Kind::hard_core, 0.1},
     {.kind = Term::Kind::power,
      .radius = 1.6,
      .scale = 0.4,
      .exponent = 12,
      .sign = -1,
      .floor = 0.25},
     {.kind = Term::Kind::power, .radius = 1.6, .scale = 0.4, .exponent = 6, .floor = 0.25}},
    1);

void exact_lines(benchmark::State& state) {
  if (!choose_isa(state)) return;
  Plot plot(strauss);
  for (auto _ : state)
    benchmark::DoNotOptimize(Quadrature{plot.observed, plot.window, plot.mesh, {}}.rows(plot.run));
  report_time_per(state, "chord", Plot::side * Plot::lines);
}
BENCHMARK(exact_lines)->ArgsProduct({every_isa});

void grid_cells(benchmark::State& state) {
  if (!choose_isa(state)) return;
  Plot plot(state.range(1) ? lennard_jones : strauss);
  const std::optional grid = Grid{0.05, 0.1, Plot::lines, 1, {}, 1, 0};
  for (auto _ : state)
    benchmark::DoNotOptimize(
        Quadrature{plot.observed, plot.window, plot.mesh, grid}.rows(plot.run));
  report_time_per(state, "cell", Plot::lines * Plot::lines);
}
BENCHMARK(grid_cells)->ArgsProduct({every_isa, {0, 1}})->ArgNames({"isa", "lennard_jones"});

}  // namespace
}  // namespace mf::bench
