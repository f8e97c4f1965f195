#include "harness.hpp"
#include "jump/sampler.hpp"
#include "jump/split_map.hpp"
#include "scene.hpp"

namespace mf::bench {
namespace {

using namespace jump;

void split_and_merge_map(benchmark::State& state) {
  const Gaussians unit(1, state.range(0));
  Random random(0);
  for (auto _ : state) {
    const Split two =
        split({1, unit.means, unit.covariances}, Auxiliary::draw(unit.channels, random));
    benchmark::DoNotOptimize(merge(two.first, two.second).log_jacobian());
  }
}
BENCHMARK(split_and_merge_map)->ArgName("channels")->Arg(1)->Arg(3);

// Five ICM sweeps and a Gibbs scan share out the pixels of two classes.
void reallocation(benchmark::State& state) {
  if (!choose_isa(state)) return;
  Scene scene(256, 3);
  const Moments moments = scene.field.moments(Scene::classes);
  Gaussians two(2, 3);
  std::copy_n(scene.truth.mean(0), 6, two.mean(0));
  Random random(0);
  for (auto _ : state) {
    Halves halves(scene.field, moments, 0, 1);
    for (int round = 0; round < 5; ++round) halves.icm(Potential(two, round > 0));
    benchmark::DoNotOptimize(halves.scan(Potential(two, 1), &random));
  }
  report_time_per(state, "pixel", moments.count(0) + moments.count(1));
}
BENCHMARK(reallocation)->ArgsProduct({every_isa});

void reversible_jump_sweep(benchmark::State& state) {
  Scene scene(256, 3);
  ExactSampler sampler(scene.field, scene.prior(), 1, 1, {1, 20}, 0);
  for (auto _ : state) sampler.sweep();
  report_time_per(state, "pixel", 256 * 256);
}
BENCHMARK(reversible_jump_sweep);

}  // namespace
}  // namespace mf::bench
