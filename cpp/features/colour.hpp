// What the annealers see of an image: colour, texture, and the contrast across each edge.
#pragma once

#include "lattice/lattice.hpp"

namespace mf::features {

enum class ColourSpace { lab, luv, lhs };

// `to_rgb` is [3][1 + channels]: each of R, G and B in [0, 1] as an offset and weights on the
// image's channels. `out` receives three channels, which are 0 outside the mask.
void convert_colour(const ImageView<float>& image, std::span<const double> to_rgb,
                    ColourSpace space, float* out, Run& run);

// The root of the blurred gradient of the first channel.
void texture(const ImageView<float>& image, float* out, Run& run);

// The mean squared difference between axial neighbours, over their squared distance.
double mean_contrast(const ImageView<float>& blurred, const lattice::Lattice& lattice, Run& run);

// Weakens each edge by exp(-its contrast / level), down to 3%.
void weigh_by_contrast(const ImageView<float>& blurred, double level, lattice::Lattice& lattice,
                       Run& run);

}  // namespace mf::features
