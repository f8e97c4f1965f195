// Pixels that stand out from those around them, diagonal neighbours included. In a picture a few
// may stand out together; in a signal, a pair is already a state.
#pragma once

#include <vector>

#include "core/run.hpp"

namespace mf::features {

struct HotPixels {
  std::vector<Index> pixels;    // rising
  std::vector<double> medians;  // [pixel][channel], of the neighbours that each is unlike
};

// The small clusters of pixels that lie beyond a fence, and differ from all around them by a
// quarter of the span between the fences. `fences` is [low, high][channel]; T is float or double.
template <class T>
HotPixels find_hot_pixels(const ImageView<T>& image, std::span<const double> fences, Run& run);

// Pulls each pixel to within margin[channel] of the second most extreme of its neighbours (in a
// signal, the most extreme). Heavy tails go, while edges, corners and lines stay.
void clip_to_neighbours(const ImageView<float>& image, std::span<const double> margin, float* out,
                        Run& run);

}  // namespace mf::features
