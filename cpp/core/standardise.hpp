// From the caller's values to standardised ones.
#pragma once

#include "core/run.hpp"

namespace mf {

// One channel in the caller's own layout.
struct Channel {
  enum class Type { uint8, uint16, int16, float32, float64 };
  Type type;
  const char* bytes;
  Shape shape, strides;
};

// out = (channel - centre) / scale, or 0 outside the mask, which may be null. Out is float or
// double.
template <class Out>
void standardise(const Channel& channel, const bool* mask, double centre, double scale, Out* out,
                 Run& run);

}  // namespace mf
