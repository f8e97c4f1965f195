#include "chain/maps.hpp"

#include <bit>

namespace mf::chain {
namespace {

// The sum of `count` states' posteriors in one lane: `first`, and every `gap`-th after it.
double marginal(const Smoother::Step& step, int lane, int first, int gap, int count) {
  const double* values = step.values + first * step.stride + lane;
  double total = values[0];
  for (int i = 1; i < count; ++i) total += values[i * gap * step.stride];
  return total;
}

// 1 + the i with the largest probability(i). The index is kept in the value's lowest bits, since a
// branch could not be predicted.
template <class Probability>
std::uint8_t mode(int count, Probability probability) {
  std::uint64_t top = 0;
  for (int i = 0; i < count; ++i)
    top = std::max(top, (std::bit_cast<std::uint64_t>(probability(i)) | 255) - i);
  return 256 - (top & 255);
}

}  // namespace

double map_modes(Smoother& smoother, const Parameters& parameters,
                 std::span<const std::uint32_t> order, std::uint8_t* labels,
                 std::uint8_t* regimes) {
  const int K = parameters.emissions.classes, M = parameters.states / K;
  return smoother.posteriors(parameters, [=](const Smoother::Step& given) {
    const Smoother::Step step = given;  // a store of bytes could otherwise alias its fields
    for (int j = 0; j < step.lanes; ++j) {
      const Index pixel = order[step.first + j * step.gap];
      labels[pixel] = mode(K, [&](int k) { return marginal(step, j, k, K, M); });
      regimes[pixel] = M == 1 ? 1 : mode(M, [&](int u) { return marginal(step, j, u * K, 1, K); });
    }
  });
}

void map_probabilities(Smoother& smoother, const Parameters& parameters,
                       std::span<const std::uint32_t> order, float* pixels) {
  const int K = parameters.emissions.classes, M = parameters.states / K;
  smoother.posteriors(parameters, [=](const Smoother::Step& step) {
    for (int j = 0; j < step.lanes; ++j)
      for (int k = 0; k < K; ++k)
        pixels[Index(order[step.first + j * step.gap]) * K + k] = marginal(step, j, k, K, M);
  });
}

void map_draws(Smoother& smoother, const Parameters& parameters,
               std::span<const std::uint32_t> order, Index count, Seed seed,
               std::span<std::uint8_t> draws, Run& run) {
  Random random(seed);
  std::vector<std::uint8_t> states;
  for (Index draw = 0; draw < count; ++draw) {
    smoother.draw(parameters, random.seed(), states);
    std::uint8_t* pixels = &draws[draws.size() / count * draw];
    for (Index t = 0; t < smoother.size(); ++t) pixels[order[t]] = states[t] + 1;
    run.report((draw + 1.0) / count);
  }
}

}  // namespace mf::chain
