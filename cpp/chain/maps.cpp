#include "chain/maps.hpp"

#include <bit>

namespace mf::chain {
namespace {

// The sum of `count` states' posteriors at one sample: `first`, and every `gap`-th after it.
double marginal(const hmm::Stretch& stretch, int t, int first, int gap, int count) {
  const double* values = stretch.values + t * stretch.step + first * stretch.gap;
  double total = values[0];
  for (int i = 1; i < count; ++i) total += values[i * gap * stretch.gap];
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

double map_modes(Scanned& chain, const Parameters& parameters, std::span<const std::uint32_t> order,
                 std::uint8_t* labels, std::uint8_t* regimes) {
  const int K = parameters.emissions.classes, M = parameters.states / K;
  return chain.posteriors(parameters, [=, &chain](const hmm::Stretch& given) {
    const hmm::Stretch stretch = given;  // a store of bytes could otherwise alias its fields
    for (int t = 0; t < stretch.count; ++t) {
      if (chain.is_missing(stretch.first + t)) continue;
      const Index pixel = order[stretch.first + t];
      labels[pixel] = mode(K, [&](int k) { return marginal(stretch, t, k, K, M); });
      regimes[pixel] =
          M == 1 ? 1 : mode(M, [&](int u) { return marginal(stretch, t, u * K, 1, K); });
    }
  });
}

void map_probabilities(Scanned& chain, const Parameters& parameters,
                       std::span<const std::uint32_t> order, float* pixels) {
  const int K = parameters.emissions.classes, M = parameters.states / K;
  const double least = hmm::least_posterior(parameters.transitions);
  chain.posteriors(parameters, [=, &chain](const hmm::Stretch& stretch) {
    for (int t = 0; t < stretch.count; ++t)
      for (int k = 0; !chain.is_missing(stretch.first + t) && k < K; ++k) {
        const double probability = marginal(stretch, t, k, K, M);
        pixels[Index(order[stretch.first + t]) * K + k] = probability < least ? 0 : probability;
      }
  });
}

void map_draws(Scanned& chain, const Parameters& parameters, std::span<const std::uint32_t> order,
               Index count, Seed seed, std::span<std::uint8_t> draws, Run& run) {
  Random random(seed);
  std::vector<std::uint8_t> states;
  for (Index draw = 0; draw < count; ++draw) {
    chain.draw(parameters, random.seed(), states);
    std::uint8_t* pixels = &draws[draws.size() / count * draw];
    for (Index t = 0; t < chain.size(); ++t)
      if (!chain.is_missing(t)) pixels[order[t]] = states[t] + 1;
    run.report((draw + 1.0) / count);
  }
}

}  // namespace mf::chain
