// The Hilbert-Peano scan of a rectangle or box of any size.
#pragma once

#include <cstdint>
#include <vector>

#include "core/run.hpp"

namespace mf::chain {

// The flat index of each pixel in scan order. Consecutive pixels are axial neighbours, except where
// `mask` (which may be null) leaves some out.
std::vector<std::uint32_t> hilbert_scan(const Shape& shape, const bool* mask, Run& run);

}  // namespace mf::chain
