// Statistics of neighbouring pixels.
#pragma once

#include <cmath>
#include <vector>

#include "core/gaussian.hpp"
#include "core/run.hpp"
#include "core/sample.hpp"
#include "lattice/kernels.hpp"

namespace mf::lattice {

// Forward and back by `lag`, along each axis that is longer than one pixel.
std::vector<Shape> axial_steps(const Shape& shape, Index lag = 1);

// The correlation between each of `pixels` and those that lie `steps` from it, pooled over steps
// and channels. deviation(place, pixel, out) sets a pixel's departure from its mean in each
// channel.
template <class Deviation>
double neighbour_correlation(const ImageView<float>& image, std::span<const Index> pixels,
                             std::span<const Shape> steps, Deviation deviation) {
  double products = 0, squares = 1e-300;
  float here[max_channels], there[max_channels];
  for (Index pixel : pixels) {
    const Shape place = place_of(image.shape, pixel);
    deviation(place, pixel, here);
    for (const Shape& step : steps) {
      const Index other = image.neighbour(place, step);
      if (other < 0) continue;
      deviation(Shape{place[0] + step[0], place[1] + step[1], place[2] + step[2]}, other, there);
      for (int c = 0; c < image.channels; ++c) {
        products += here[c] * there[c];
        squares += (here[c] * here[c] + there[c] * there[c]) / 2;
      }
    }
  }
  return products / squares;
}

// The same, of the values about their mean.
double neighbour_correlation(const ImageView<float>& image, std::span<const Index> pixels,
                             std::span<const Shape> steps);

// The same, of each pixel's residual from its class, in that class's standard deviations. `labels`
// are by pixel, as 1 + class.
double residual_correlation(const ImageView<float>& image, std::span<const Index> pixels,
                            const std::uint8_t* labels, const Gaussians& classes);

// Each channel's noise as a standard deviation, from the differences between pixels `lag` apart.
// It is at least the root of `floor`.
std::vector<double> noise_level(const ImageView<float>& image, std::span<const Index> pixels,
                                Index lag, std::span<const double> floor);

// For the edge from each pixel along each step, as [step][pixel]: the square of the probability
// that the prior maps, raised to `power`, have in common at its two ends. `maps` has a channel a
// class.
void prior_agreement(const ImageView<float>& maps, double power, std::span<const Shape> steps,
                     float* out, Run& run);

}  // namespace mf::lattice
