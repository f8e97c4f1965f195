#include "points/birth_death.hpp"

#include "harness.hpp"

namespace mf::bench {
namespace {

using namespace points;

// Strauss with beta 2, gamma 0.5 and radius 0.5, in a square sized for the given number of points.
void birth_death_steps(benchmark::State& state) {
  const double side = std::sqrt(state.range(0) / 1.21), beta[] = {2};
  const Window square(2, {}, {side, side, 0}, {});
  const Intensity intensity({{{0, side}, {0, side}, {0, 0}}}, beta, 2);
  const Interaction strauss({{Term::Kind::band, 0.5}}, 1);
  const Process process{square, intensity, strauss, std::vector{std::log(0.5)}, false};
  Run run;
  BirthDeath chain(process, 1 << 30, Random(0), run);
  chain.advance(10 * state.range(0));
  for (auto _ : state) chain.advance(100'000);
  report_time_per(state, "step", 100'000);
}
BENCHMARK(birth_death_steps)->ArgName("points")->Arg(1000)->Arg(100'000);

}  // namespace
}  // namespace mf::bench
