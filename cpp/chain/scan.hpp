// The Hilbert-Peano scan of a rectangle or box of any size.
#pragma once

#include <cstdint>
#include <vector>

#include "hmm/smoother.hpp"

namespace mf::chain {

// The flat index of each pixel in scan order. Consecutive pixels are axial neighbours, except where
// `mask` (which may be null) leaves some out.
std::vector<std::uint32_t> hilbert_scan(const Shape& shape, const bool* mask, Run& run);

inline hmm::Series series_along(const ImageView<double>& image,
                                std::span<const std::uint32_t> scan) {
  return {image.values, image.channels, image.size(), scan};
}

}  // namespace mf::chain
