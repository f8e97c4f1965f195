#include "features/pyramid.hpp"

#include <cmath>

#include "features/colour.hpp"
#include "features/filters.hpp"

namespace mf::features {
namespace {

// Keeps one pixel of each block: the first that is in the mask. A mean would mix the classes along
// every boundary, and the mixtures would become classes.
Buffer<float> shrink(const ImageView<float>& fine, const Shape& factors, const Shape& shape,
                     bool* mask, Run& run) {
  const Index n = volume(shape), rows = shape[0] * shape[1], width = shape[2],
              per_task = ceil_div(1 << 14, width);
  const auto representative = [&](const Shape& corner) {
    Index pixel = 0;
    for (Index z = corner[0]; z < std::min(corner[0] + factors[0], fine.shape[0]); ++z)
      for (Index y = corner[1]; y < std::min(corner[1] + factors[1], fine.shape[1]); ++y)
        for (Index x = corner[2]; x < std::min(corner[2] + factors[2], fine.shape[2]); ++x) {
          pixel = (z * fine.shape[1] + y) * fine.shape[2] + x;
          if (fine.contains(pixel)) return pixel;
        }
    return pixel;
  };
  auto coarse = Buffer<float>::unset(fine.channels * n);
  run.for_each(ceil_div(rows, per_task), [&](Index task, int) {
    for (Index row = task * per_task; row < std::min(rows, (task + 1) * per_task); ++row) {
      const Index z = row / shape[1] * factors[0], y = row % shape[1] * factors[1];
      for (Index x = 0; x < width; ++x) {
        Index pixel = (z * fine.shape[1] + y) * fine.shape[2] + x * factors[2];
        if (!fine.contains(pixel)) pixel = representative({z, y, x * factors[2]});
        if (mask) mask[row * width + x] = fine.mask[pixel];
        for (int c = 0; c < fine.channels; ++c) coarse[c * n + row * width + x] = fine.at(c, pixel);
      }
    }
  });
  return coarse;
}

}  // namespace

Pyramid::Pyramid(const ImageView<float>& full, lattice::Lattice& fine,
                 const std::array<double, 3>& sides, const std::array<bool, 3>& halved,
                 Contrast given, Run& run)
    : contrast(given) {
  Shape shape;
  std::array<double, 3> sigma;
  for (int axis = 0; axis < 3; ++axis) {
    factors[axis] = halved[axis] && full.shape[axis] > 2 ? 2 : 1;
    shape[axis] = ceil_div(full.shape[axis], factors[axis]);
    sigma[axis] = 1.5 / sides[axis];
  }
  pixel_size = volume(factors);
  boundary_size = std::max(1.0, pixel_size / 2);

  const Buffer<float> smooth = blur(full, sigma, run);
  const ImageView<float> smooth_view{smooth.data(), full.mask, full.shape, full.channels};
  if (!contrast.fine) contrast.fine = mean_contrast(smooth_view, fine, run);
  weigh_by_contrast(smooth_view, contrast.fine, fine, run);

  if (full.mask) mask_ = Buffer<bool>(volume(shape));
  values_ = shrink(full, factors, shape, mask_.data(), run);
  blurred_ = shrink(smooth_view, factors, shape, nullptr, run);
  image = {values_.data(), mask_.data(), shape, full.channels};
  blurred = {blurred_.data(), mask_.data(), shape, full.channels};
  lattice = std::make_unique<lattice::Lattice>(shape, image.mask, fine.directions(), run);
  if (!contrast.coarse) contrast.coarse = mean_contrast(blurred, *lattice, run);
  weigh_by_contrast(blurred, contrast.coarse, *lattice, run);

  // Beside a step larger than from black to white, the blur's ramp would draw every start to it.
  for_each_block(blurred_.size(), run, [&](Index first, Index end) {
    for (Index i = first; i < end; ++i)
      blurred_[i] = std::abs(blurred_[i] - values_[i]) > 1 ? values_[i] : blurred_[i];
  });
}

void Pyramid::expand(const lattice::Field& coarse, lattice::Field& fine) const {
  const auto labels = Buffer<std::uint8_t>::unset(image.size());
  coarse.get_labels(labels.data());
  const int shift = factors[2] - 1;
  fine.lattice.for_each_strip(fine.run, [&](const lattice::Strip& strip) {
    const auto [z, y, x] = strip.first;
    const std::uint8_t* row =
        &labels[(z / factors[0] * image.shape[1] + y / factors[1]) * image.shape[2] + (x >> shift)];
    std::uint8_t expanded[lattice::Lattice::strip_length];
    for (Index i = 0; i < strip.length; ++i)
      expanded[i] = row[i >> shift] * fine.image.contains(strip.pixel + i);
    lattice::Lattice::pack(strip, expanded, fine.labels.data());
  });
}

}  // namespace mf::features
