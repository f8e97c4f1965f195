#include "features/compression.hpp"

#include "features/kernels.hpp"
#include "lattice/neighbours.hpp"

namespace mf::features {

void Compression::apply(const float* x, Index length, float* y) const {
  kernels().compress_range(x, length, logarithm, zero, offset, 1 / scale, -centre / scale, y);
}

void compress(const ImageView<float>& image, std::span<const Compression> compressions, float* out,
              Run& run) {
  require(std::ssize(compressions) == image.channels, "one compression is needed for each channel");
  for (const Compression& c : compressions)
    require(c.offset >= 1e-30 && c.scale >= 1e-30, "bad compression");
  for_each_block(image.size(), run, [&](Index first, Index end) {
    for (int c = 0; c < image.channels; ++c) {
      float* y = out + c * image.size();
      compressions[c].apply(image.values + c * image.size() + first, end - first, y + first);
      for (Index i = first; image.mask && i < end; ++i) y[i] = image.mask[i] ? y[i] : 0;
    }
  });
}

double correlation_when_compressed(const ImageView<float>& image, std::span<const Index> pixels,
                                   Index lag, std::span<const Compression> compressions) {
  require(compressions.empty() || std::ssize(compressions) == image.channels,
          "one compression is needed for each channel");
  // The pairs become a short signal, so that only they are compressed.
  std::vector<Index> ends, firsts;
  const std::vector<Shape> steps = lattice::axial_steps(image.shape, lag);
  for (Index pixel : pixels) {
    const Shape place = place_of(image.shape, pixel);
    for (std::size_t forward = 0; forward < steps.size(); forward += 2)
      if (const Index other = image.neighbour(place, steps[forward]); other >= 0)
        ends.insert(ends.end(), {pixel, other});
  }
  const Index n = ends.size();
  if (!n) return 0;
  std::vector<float> values(image.channels * n);
  for (int c = 0; c < image.channels; ++c) {
    for (Index i = 0; i < n; ++i) values[c * n + i] = image.at(c, ends[i]);
    if (!compressions.empty()) compressions[c].apply(&values[c * n], n, &values[c * n]);
  }
  for (Index i = 0; i < n; i += 2) firsts.push_back(i);
  const Shape across{0, 0, 1};
  return lattice::neighbour_correlation({values.data(), nullptr, {1, 1, n}, image.channels}, firsts,
                                        {&across, 1});
}

}  // namespace mf::features
