#include <numeric>

#include "chain/scanned.hpp"
#include "harness.hpp"
#include "hmm/simulate.hpp"

namespace mf::bench {
namespace {

// A whole E-step: emissions, both passes and the expected statistics.
void forward_backward(benchmark::State& state) {
  if (!choose_isa(state)) return;
  const int K = state.range(1);
  const Index n = 1 << 18;
  chain::Parameters truth{Gaussians(K, 1), K, std::vector<double>(K * K, 0.1 / (K - 1))};
  for (int k = 0; k < K; ++k) truth.emissions.means[k] = 2 * k, truth.transitions[k * K + k] = 0.9;

  Run run;
  Random random(1);
  std::vector<std::uint8_t> path(n);
  hmm::simulate(truth.transitions, K, {}, 0, std::span(path), run);
  std::vector<double> signal;
  for (int k : path) signal.push_back(2 * k + random.normal());
  std::vector<std::uint32_t> order(n);
  std::iota(order.begin(), order.end(), 0);

  chain::Scanned scanned({signal.data(), nullptr, {1, 1, n}, 1}, order, run);
  for (auto _ : state) benchmark::DoNotOptimize(scanned.expected_statistics(truth));
  report_time_per(state, "sample", n);
}
BENCHMARK(forward_backward)->ArgsProduct({every_isa, {2, 6, 12}})->ArgNames({"isa", "states"});

}  // namespace
}  // namespace mf::bench
