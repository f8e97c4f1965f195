// First labels for new classes, from k-means.
#pragma once

#include "lattice/field.hpp"

namespace mf::lattice {

// k-means on about `size` of the image's pixels; returns the centres as [class][channel].
std::vector<double> cluster_pixels(const ImageView<float>& image, int clusters, Index size,
                                   Random& random, Run& run);

// Under this, ICM gives each pixel the class of the nearest centre.
Potential nearest_centre(const std::vector<double>& centres, int channels);

// Labels each pixel by the centre nearest to its value in `image`.
void label_by_centres(Field& field, const ImageView<float>& image,
                      const std::vector<double>& centres);

inline bool is_nearer_second(const ImageView<float>& image, Index pixel,
                             const std::vector<double>& two) {
  double side = 0;
  for (int c = 0, d = image.channels; c < d; ++c)
    side += (two[d + c] - two[c]) * (2 * image.at(c, pixel) - two[c] - two[d + c]);
  return side > 0;
}

// Up to about `size` pixels of each class, evenly spread, as rows of `image`'s channels.
std::vector<std::vector<double>> sample_classes(const ImageView<float>& image,
                                                const std::uint8_t* labels, const Moments& moments,
                                                Index size);

}  // namespace mf::lattice
