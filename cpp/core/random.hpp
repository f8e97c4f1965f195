// Philox4x32-10 (Salmon et al. 2011). A stream is named by its seed and two numbers, such as sweep
// and block, so that no result depends on which thread draws from it.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <span>

namespace mf {

using Seed = std::uint64_t;

inline std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> x, Seed seed) {
  std::uint32_t key0 = seed, key1 = seed >> 32;
  for (int round = 0; round < 10; ++round, key0 += 0x9E3779B9, key1 += 0xBB67AE85) {
    const std::uint64_t a = 0xD2511F53ull * x[0], b = 0xCD9E8D57ull * x[2];
    x = {std::uint32_t(b >> 32) ^ x[1] ^ key0, std::uint32_t(b),
         std::uint32_t(a >> 32) ^ x[3] ^ key1, std::uint32_t(a)};
  }
  return x;
}

class Random {
 public:
  explicit Random(Seed seed, std::uint32_t stream = 0, std::uint32_t substream = 0)
      : seed_(seed), stream_(stream), substream_(substream) {}

  std::uint32_t bits() {
    if (used_ == 4) {
      block_ = philox({std::uint32_t(counter_), std::uint32_t(counter_ >> 32), stream_, substream_},
                      seed_);
      ++counter_;
      used_ = 0;
    }
    return block_[used_++];
  }

  // A seed for an independent family of streams.
  Seed seed() {
    const Seed high = bits();
    return high << 32 | bits();
  }

  // In the open interval (0, 1).
  double uniform() { return (bits() + 0.5) * 0x1p-32; }

  // In [0, n), for n up to 2^32.
  std::ptrdiff_t below(std::ptrdiff_t n) { return std::ptrdiff_t((seed() >> 11) * 0x1p-53 * n); }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  // The logarithm of a Gamma(shape, 1) draw (Marsaglia and Tsang 2000); at a small shape the draw
  // itself would underflow.
  double log_gamma(double shape) {
    if (shape < 1) {
      const double boost = std::log(uniform()) / shape;
      return log_gamma(shape + 1) + boost;
    }
    const double d = shape - 1.0 / 3;
    while (true) {
      const double z = normal(), v = std::pow(1 + z / std::sqrt(9 * d), 3);
      if (v > 0 && !(std::log(uniform()) >= z * z / 2 + d * (1 - v + std::log(v))))
        return std::log(d * v);
    }
  }

  // An index, with probability proportional to its weight.
  std::ptrdiff_t choose(std::span<const double> weights) {
    double total = 0;
    for (double weight : weights) total += weight;
    const double target = uniform() * total;
    std::ptrdiff_t chosen = 0;
    total = 0;
    for (double weight : weights.first(weights.size() - 1)) {
      total += weight;
      chosen += total < target;
    }
    return chosen;
  }

 private:
  Seed seed_;
  std::uint32_t stream_, substream_;
  std::uint64_t counter_ = 0;
  std::array<std::uint32_t, 4> block_{};
  int used_ = 4;
};

}  // namespace mf
