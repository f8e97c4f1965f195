// Local filters. Each returns a new image in the layout of its input.
#pragma once

#include <vector>

#include "core/run.hpp"

namespace mf::features {

// A Gaussian blur with a standard deviation in pixels for each axis. Masked pixels take no part.
Buffer<float> blur(const ImageView<float>& image, const std::array<double, 3>& sigma, Run& run);

// Pulls each pixel to within margin[channel] of the second most extreme of its neighbours (in a
// signal, the most extreme). Heavy tails go, while edges, corners and lines stay.
void clip_to_neighbours(const ImageView<float>& image, std::span<const double> margin, float* out,
                        Run& run);

}  // namespace mf::features
