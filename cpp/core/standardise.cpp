#include "core/standardise.hpp"

#include <cstring>

namespace mf {
namespace {

template <class T, class Out>
void convert(const char* from, Index step, Index count, double centre, double factor, Out* out) {
  const auto loop = [=](Index stride) {
    for (Index i = 0; i < count; ++i) {
      T value;
      std::memcpy(&value, from + i * stride, sizeof value);
      out[i] = (value - centre) * factor;
    }
  };
  if (step == sizeof(T))
    loop(sizeof(T));  // this copy vectorises
  else
    loop(step);
}

}  // namespace

template <class Out>
void standardise(const Channel& channel, const bool* mask, double centre, double scale, Out* out,
                 Run& run) {
  constexpr std::array by_type{convert<std::uint8_t, Out>, convert<std::uint16_t, Out>,
                               convert<std::int16_t, Out>, convert<float, Out>,
                               convert<double, Out>};
  const Shape &shape = channel.shape, &strides = channel.strides;
  for_each_block(volume(shape), run, [&](Index first, Index end) {
    for (Index i = first, count; i < end; i += count) {
      const Index row = i / shape[2], x = i % shape[2];
      const char* from = channel.bytes + row / shape[1] * strides[0] + row % shape[1] * strides[1] +
                         x * strides[2];
      count = std::min(shape[2] - x, end - i);
      by_type[int(channel.type)](from, strides[2], count, centre, 1 / scale, out + i);
    }
    // Squares of the bound still fit a float.
    for (Index i = first; i < end; ++i) out[i] = std::min<Out>(1e9, std::max<Out>(-1e9, out[i]));
    for (Index i = first; mask && i < end; ++i) out[i] = mask[i] ? out[i] : 0;
  });
}

template void standardise(const Channel&, const bool*, double, double, float*, Run&);
template void standardise(const Channel&, const bool*, double, double, double*, Run&);

}  // namespace mf
