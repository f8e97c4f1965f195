#include "lattice/start.hpp"

#include "core/kmeans.hpp"

namespace mf::lattice {

std::vector<double> cluster_pixels(const ImageView<float>& image, int clusters, Index size,
                                   Random& random, Run& run) {
  const Index n = image.size(),
              inside = image.mask ? std::count(image.mask, image.mask + n, true) : n;
  const Index gap = ceil_div(inside, size);
  std::vector<double> points;
  for (Index pixel = 0, wait = 0; pixel < n; pixel += image.mask ? 1 : wait + 1) {
    if (image.mask && (!image.mask[pixel] || wait-- > 0)) continue;
    for (int c = 0; c < image.channels; ++c) points.push_back(image.at(c, pixel));
    wait = random.below(2 * gap - 1);
  }
  return kmeans(points, image.channels, clusters, 1, random, run).centres;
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

std::vector<std::vector<double>> sample_classes(const ImageView<float>& image,
                                                const std::uint8_t* labels, const Moments& moments,
                                                Index size) {
  std::vector<std::vector<double>> samples(moments.classes);
  Index wait[max_classes + 1] = {image.size() + 1};
  for (Index pixel = 0; pixel < image.size(); ++pixel) {
    const int label = labels[pixel];
    if (--wait[label] > 0) continue;
    wait[label] = Index(moments.count(label - 1) / size) | 1;
    for (int c = 0; c < image.channels; ++c) samples[label - 1].push_back(image.at(c, pixel));
  }
  return samples;
}

}  // namespace mf::lattice
