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

void add_power(const CellRow& row, double radius, double scale, double exponent, double sign,
               double* sums) {
  const int power = exponent;
  add_terms(row, radius, sums, [&](V squared) {
    V factor = scale * scale / max(squared, splat(1e-4 * scale * scale));
    if (power != exponent) return sign * exp2(max(exponent / 2 * log2(factor), splat(-1000.0)));
    V result = power % 2 ? sign * sqrt(factor) : splat(sign);
    for (int n = power / 2; n; n >>= 1, factor *= factor)
      if (n & 1) result *= factor;
    return result;
  });
}

void add_ramp(const CellRow& row, double inner, double radius, double* sums) {
  add_terms(row, radius, sums, [&](V squared) {
    const V share = (sqrt(squared) - inner) / (radius - inner);
    return 0.6931471805599453 * log2(max(share, splat(1e-300)));
  });
}

void add_moments(const Batch& batch, const double* theta, double* moments) {
  constexpr int count = Batch::size / double_lanes;
  const auto at = [&](int column, int i) {
    return load(batch.columns + column * Batch::stride + i * double_lanes);
  };
  V fitted[count];
  for (int i = 0; i < count; ++i) fitted[i] = load(batch.offsets + i * double_lanes);
  for (int a = 0; a < batch.width; ++a)
    for (int i = 0; i < count; ++i) fitted[i] += theta[a] * at(a, i);
  for (int i = 0; i < count; ++i) {
    const V power = min(1.4426950408889634 * fitted[i], splat(900.0));
    const V value = load(batch.weights + i * double_lanes) * exp2(max(power, splat(-900.0)));
    fitted[i] = power > -900 ? value : V{};
  }
  for (int a = 0; a < batch.width; ++a) {
    V weighted[count];
    for (int i = 0; i < count; ++i) weighted[i] = fitted[i] * at(a, i);
    for (int b = 0; b <= a; ++b) {
      V sums[4] = {};
      for (int i = 0; i < count; i += 4)
        for (int k = 0; k < 4; ++k) sums[k] += weighted[i + k] * at(b, i + k);
      moments[a * batch.width + b] += sum_lanes(sums[0] + sums[1] + (sums[2] + sums[3]));
    }
  }
}

}  // namespace

constinit const Kernels MARKOVFIELD_ISA = {half_chords, add_within, add_power, add_ramp,
                                           add_moments};

}  // namespace mf::points
