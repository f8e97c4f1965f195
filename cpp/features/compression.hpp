// Root and log scales, on which noise that grows with the signal has one size everywhere.
#pragma once

#include <vector>

#include "core/run.hpp"

namespace mf::features {

// For one channel: y = (f(max(x - zero, 0) + offset) - centre) / scale, where f is log2 or the
// root.
struct Compression {
  bool logarithm;
  double zero, offset, centre, scale;

  void apply(const float* x, Index length, float* y) const;
};

// One for each channel. Pixels outside the mask become 0.
void compress(const ImageView<float>& image, std::span<const Compression> compressions, float* out,
              Run& run);

// The correlation of `pixels` with those `lag` away along the axes, as it would be after the
// compressions; with none, as it is.
double correlation_when_compressed(const ImageView<float>& image, std::span<const Index> pixels,
                                   Index lag, std::span<const Compression> compressions);

}  // namespace mf::features
