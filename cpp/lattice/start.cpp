#include "lattice/start.hpp"

#include "lattice/neighbours.hpp"

namespace mf::lattice {
namespace {

void denoise(const ImageView<float>& image, std::span<const Index> pixels,
             std::span<const double> noise, std::vector<double>& rows) {
  const std::vector<Shape> steps = axial_steps(image.shape);
  if (neighbour_correlation(image, pixels, steps) <= 0.05) return;  // neighbours tell nothing
  const int d = image.channels;
  for (Index i = 0; i < std::ssize(pixels); ++i) {
    const Shape place = place_of(image.shape, pixels[i]);
    int count = 1;
    for (const Shape& step : steps) {
      const Index other = image.neighbour(place, step);
      bool is_alike = other >= 0;
      for (int c = 0; is_alike && c < d; ++c)
        is_alike = std::abs(image.at(c, other) - image.at(c, pixels[i])) < 4 * noise[c];
      for (int c = 0; is_alike && c < d; ++c) rows[i * d + c] += image.at(c, other);
      count += is_alike;
    }
    for (int c = 0; c < d; ++c) rows[i * d + c] /= count;
  }
}

}  // namespace

Clusters cluster_pixels(const ImageView<float>& image, std::span<const Index> pixels,
                        std::span<const double> noise, int clusters, int restarts, Random& random,
                        Run& run) {
  std::vector<double> rows = gather(image.values, image.channels, image.size(), pixels);
  if (!noise.empty()) denoise(image, pixels, noise, rows);
  return kmeans(rows, image.channels, clusters, restarts, random, run);
}

std::vector<double> cluster_centres(const ImageView<float>& image, int clusters, Index size,
                                    Random& random, Run& run) {
  return cluster_pixels(image, spread_pixels(image.size(), image.mask, size), {}, clusters, 1,
                        random, run)
      .centres;
}

Potential nearest_centre(const std::vector<double>& centres, int channels) {
  Gaussians spheres(centres.size() / channels, channels);
  spheres.means = centres;
  Potential distance(spheres, 0);
  // Small distances would vanish beside the density's constant.
  for (int k = 0; k < spheres.classes; ++k) distance.table[Index(k) * class_stride(channels)] = 0;
  return distance;
}

void label_by_centres(Field& field, const ImageView<float>& image,
                      const std::vector<double>& centres) {
  Field guide(field.lattice, image, field.run);
  guide.icm(nearest_centre(centres, image.channels), nullptr);
  std::swap(field.labels, guide.labels);
}

void label_by_thresholds(Field& field, const float* values, std::span<const double> thresholds) {
  require(std::ssize(thresholds) < max_classes, "too many classes");
  const auto labels = Buffer<std::uint8_t>::unset(field.image.size());
  for_each_block(labels.size(), field.run, [&](Index first, Index end) {
    // Copies, since a store of bytes could otherwise alias the pointers.
    std::uint8_t* label = labels.data();
    const float* value = values;
    std::fill(label + first, label + end, 1);
    for (const float threshold : thresholds)
      for (Index i = first; i < end; ++i) label[i] += value[i] > threshold;
  });
  field.set_labels(labels.data(), thresholds.size() + 1);
}

}  // namespace mf::lattice
