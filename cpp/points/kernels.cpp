#include "points/kernels.hpp"

#include "core/simd.hpp"

namespace mf::points {
namespace {

using V = Doubles;

MARKOVFIELD_INLINE V sqrt(V x) {
#if defined(__x86_64__)
  return MARKOVFIELD_X86(sqrt_pd)(x);
#else
  return V{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])};
#endif
}

void half_chords(const double* ys, const double* zs, std::ptrdiff_t count, double y, double z,
                 double radius, double* halves) {
  for (std::ptrdiff_t i = 0; i < count; i += double_lanes) {
    const V dy = load(ys + i) - y, dz = load(zs + i) - z;
    store(halves + i, sqrt(max(radius * radius - dy * dy - dz * dz, V{})));
  }
}

template <class Term>
MARKOVFIELD_INLINE void add_terms(const CellRow& row, double radius, double* sums, Term term) {
  V index{};
  for (int lane = 0; lane < double_lanes; ++lane) index[lane] = lane;
  for (std::ptrdiff_t i = 0; i < row.count; i += double_lanes, index += double_lanes) {
    const V along = row.first + index * row.step, squared = along * along + row.across;
    store(sums + i, load(sums + i) + (squared <= radius * radius ? term(squared) : V{}));
  }
}

void add_within(const CellRow& row, double radius, double weight, double* sums) {
  add_terms(row, radius, sums, [&](V) { return splat(weight); });
}

void add_power(const CellRow& row, double radius, double scale, int power, double* sums) {
  add_terms(row, radius, sums, [&](V squared) {
    V factor = scale * scale / max(squared, splat(1e-4 * scale * scale));
    V result = power % 2 ? sqrt(factor) : splat(1.0);
    for (int n = power / 2; n; n >>= 1, factor *= factor)
      if (n & 1) result *= factor;
    return result;
  });
}

}  // namespace

constinit const Kernels MARKOVFIELD_ISA = {half_chords, add_within, add_power};

}  // namespace mf::points
