// First labels for new classes, from k-means or thresholds.
#pragma once

#include "core/kmeans.hpp"
#include "lattice/field.hpp"

namespace mf::lattice {

// k-means on these pixels. If `noise` (each channel's standard deviation) is given, a pixel is
// first averaged with those of its neighbours that noise could explain.
Clusters cluster_pixels(const ImageView<float>& image, std::span<const Index> pixels,
                        std::span<const double> noise, int clusters, int restarts, Random& random,
                        Run& run);

// The centres, as [class][channel], from one run on about `size` pixels of a smooth image.
std::vector<double> cluster_centres(const ImageView<float>& image, int clusters, Index size,
                                    Random& random, Run& run);

// Under this, ICM gives each pixel the class of the nearest centre.
Potential nearest_centre(const std::vector<double>& centres, int channels);

// Labels each pixel by the centre nearest to its value in `image`.
void label_by_centres(Field& field, const ImageView<float>& image,
                      const std::vector<double>& centres);

// Labels each pixel by the number of the rising `thresholds` that its entry in `values` exceeds.
void label_by_thresholds(Field& field, const float* values, std::span<const double> thresholds);

inline bool is_nearer_second(const ImageView<float>& image, Index pixel,
                             const std::vector<double>& two) {
  double side = 0;
  for (int c = 0, d = image.channels; c < d; ++c)
    side += (two[d + c] - two[c]) * (2 * image.at(c, pixel) - two[c] - two[d + c]);
  return side > 0;
}

}  // namespace mf::lattice
