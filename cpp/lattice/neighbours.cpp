#include "lattice/neighbours.hpp"

#include <numeric>

namespace mf::lattice {

std::vector<Shape> axial_steps(const Shape& shape, Index lag) {
  std::vector<Shape> steps;
  for (int axis = 0; axis < 3; ++axis)
    for (Index signed_lag : {lag, -lag})
      if (shape[axis] > 1) steps.emplace_back()[axis] = signed_lag;
  return steps;
}

double neighbour_correlation(const ImageView<float>& image, std::span<const Index> pixels,
                             std::span<const Shape> steps) {
  std::vector<double> mean(image.channels);
  for (int c = 0; c < image.channels; ++c) {
    for (Index pixel : pixels) mean[c] += image.at(c, pixel);
    mean[c] /= pixels.size();
  }
  return neighbour_correlation(image, pixels, steps, [&](const Shape&, Index pixel, float* out) {
    for (int c = 0; c < image.channels; ++c) out[c] = image.at(c, pixel) - mean[c];
  });
}

double residual_correlation(const ImageView<float>& image, std::span<const Index> pixels,
                            const std::uint8_t* labels, const Gaussians& classes) {
  require(classes.channels == image.channels, "the classes do not fit the image");
  const std::vector<double> table = classes.density_table();
  const int d = image.channels;
  return neighbour_correlation(
      image, pixels, axial_steps(image.shape), [&](const Shape&, Index pixel, float* out) {
        require(labels[pixel] > 0 && labels[pixel] <= classes.classes, "a pixel has no class");
        const double *mean = &table[(labels[pixel] - 1) * class_stride(d) + 1],
                     *whitening = mean + d;
        for (int c = 0; c < d; ++c) {
          double white = 0;
          for (int e = 0; e <= c; ++e) white += *whitening++ * (image.at(e, pixel) - mean[e]);
          // Rounding in a noise-free class is no residual, and no one outlier may decide.
          out[c] = std::abs(white) < 1e-2 ? 0 : std::clamp(white, -10.0, 10.0);
        }
      });
}

std::vector<double> noise_level(const ImageView<float>& image, std::span<const Index> pixels,
                                Index lag, std::span<const double> floor) {
  require(std::ssize(floor) == image.channels, "one variance floor is needed for each channel");
  const std::vector<Shape> steps = axial_steps(image.shape, lag);
  std::vector<std::vector<float>> differences(image.channels);
  for (Index pixel : pixels) {
    const Shape place = place_of(image.shape, pixel);
    for (std::size_t s = 0; s < steps.size(); s += 2) {
      const Index ahead = image.neighbour(place, steps[s]),
                  behind = image.neighbour(place, steps[s + 1]);
      // Only where the image is not flat on the other side: so a flat background does not hide the
      // noise, and a drawing has none.
      for (int c = 0; ahead >= 0 && c < image.channels; ++c)
        if (behind < 0 || image.at(c, behind) != image.at(c, pixel))
          differences[c].push_back(std::abs(image.at(c, ahead) - image.at(c, pixel)));
    }
  }
  std::vector<double> levels;
  for (int c = 0; c < image.channels; ++c) {
    // The smallest 80% of |N(0, 2)| have mean 0.79. Unlike a median, it survives rounding.
    std::vector<float>& all = differences[c];
    const auto end = all.end() - all.size() / 5;
    std::nth_element(all.begin(), end, all.end());
    const double mean =
        std::accumulate(all.begin(), end, 0.0) / std::max<Index>(end - all.begin(), 1);
    levels.push_back(std::max(std::sqrt(floor[c]), mean / 0.79));
  }
  return levels;
}

void prior_agreement(const ImageView<float>& maps, double power, std::span<const Shape> steps,
                     float* out, Run& run) {
  const Index n = maps.size();
  const int K = maps.channels;
  const auto shares = Buffer<float>::unset(K * n);  // [pixel][class]
  for_each_block(n, run, [&](Index first, Index end) {
    for (Index pixel = first; pixel < end; ++pixel) {
      float *share = &shares[pixel * K], top = 1e-30f, total = 0;
      for (int k = 0; k < K; ++k) top = std::max(top, maps.at(k, pixel));
      for (int k = 0; k < K; ++k) {
        const float relative = std::max(maps.at(k, pixel), 1e-30f) / top;
        share[k] = power == 1 ? relative : std::pow(relative, float(power));
        total += share[k];
      }
      for (int k = 0; k < K; ++k) share[k] /= total;
    }
  });
  for_each_block(n, run, [&](Index first, Index end) {
    for (Index pixel = first; pixel < end; ++pixel) {
      const Shape place = place_of(maps.shape, pixel);
      for (Index s = 0; s < std::ssize(steps); ++s) {
        const Index other = maps.neighbour(place, steps[s]);
        float common = 0;
        for (int k = 0; other >= 0 && k < K; ++k)
          common += std::min(shares[pixel * K + k], shares[other * K + k]);
        out[s * n + pixel] = common * common;
      }
    }
  });
}

}  // namespace mf::lattice
