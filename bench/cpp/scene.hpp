// A synthetic picture on its lattice.
#pragma once

#include "sampling/samplers.hpp"

namespace mf::bench {

// Squares of 32 pixels in four classes, 2 sd apart in every channel.
struct Scene {
  static constexpr int classes = 4;
  Run run;
  Gaussians truth;
  std::vector<float> values;
  lattice::Lattice lattice;
  lattice::Field field;

  Scene(Index side, int channels)
      : truth(classes, channels),
        values(draw(side, channels)),
        lattice({1, side, side}, nullptr, {{{0, 1, 0}, 1}, {{0, 0, 1}, 1}}, run),
        field(lattice, {values.data(), nullptr, lattice.shape(), channels}, run) {
    for (int i = 0; i < classes * channels; ++i) truth.means[i] = i / channels * 2;
    for (int sweep = 0; sweep < 10; ++sweep)
      field.gibbs(lattice::Potential(truth, 1), 0, sweep, nullptr);
  }

  sampling::Conjugate prior() const {
    const int d = truth.channels;
    return {std::vector<double>(d, 3),
            0.01,
            d + 2.0,
            {truth.covariance(0), truth.covariance(0) + d * d},
            false};
  }

  static std::vector<float> draw(Index side, int channels) {
    Random random(0);
    std::vector<float> drawn;
    for (int c = 0; c < channels; ++c)
      for (Index i = 0; i < side * side; ++i)
        drawn.push_back((i / side / 32 + i % side / 32) % classes * 2 + random.normal());
    return drawn;
  }
};

}  // namespace mf::bench
