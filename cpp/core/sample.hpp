// Well-spread samples of pixels, which need no random numbers.
#pragma once

#include <algorithm>
#include <vector>

#include "core/array.hpp"

namespace mf {

// One place from each of `size` equal stretches of [0, total); all of them if there are no more.
inline std::vector<Index> spread_sample(Index total, Index size) {
  std::vector<Index> places(std::min(total, size));
  const double stretch = double(total) / places.size();
  for (Index i = 0; i < std::ssize(places); ++i) {
    // Golden-ratio offsets keep the sample from falling in step with rows or stripes.
    const double offset = std::uint32_t(i * 0x9E3779B9) * 0x1p-32;
    places[i] = total <= size ? i : Index((i + offset) * stretch);
  }
  return places;
}

// About `size` of the `count` places in [0, total) for which keeps(place) holds.
template <class Keeps>
std::vector<Index> spread_sample(Index total, Index count, Index size, Keeps keeps) {
  const Index probes = size * total / std::max<Index>(count, 1);
  if (count > size && probes <= total / 8) {
    std::vector<Index> places = spread_sample(total, probes);
    std::erase_if(places, [&](Index place) { return !keeps(place); });
    return places;
  }
  // Probes would miss too many of so few, so they are listed first.
  std::vector<Index> kept;
  for (Index place = 0; place < total; ++place)
    if (keeps(place)) kept.push_back(place);
  std::vector<Index> places = spread_sample(kept.size(), size);
  for (Index& place : places) place = kept[place];
  return places;
}

// Of the pixels in a mask, which may be null.
inline std::vector<Index> spread_pixels(Index total, const bool* mask, Index size) {
  if (!mask) return spread_sample(total, size);
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(mask);
  Index count = 0;
  for (Index first = 0; first < total; first += 1 << 15) {
    std::uint16_t some = 0;  // narrow sums vectorise
    for (Index i = first; i < std::min(total, first + (1 << 15)); ++i) some += bytes[i];
    count += some;
  }
  return spread_sample(total, count, size, [=](Index pixel) { return mask[pixel]; });
}

// The values at those places as [place][channel], from values[channel * stride + place].
inline std::vector<double> gather(const float* values, int channels, Index stride,
                                  std::span<const Index> places) {
  std::vector<double> rows;
  rows.reserve(places.size() * channels);
  for (Index place : places)
    for (int c = 0; c < channels; ++c) rows.push_back(values[c * stride + place]);
  return rows;
}

}  // namespace mf
