#include "emissions/kernels.hpp"

#include "core/simd.hpp"

namespace mf::emissions {
namespace {

using V = Doubles;
constexpr int T = chunk_steps;

const V* channel(const Chunk& chunk, int c) { return vectors(chunk.samples) + c * T; }

template <bool has_gaps>
void diagonal_of(const Chunk& chunk, const double* table, V* densities, int stride) {
  const auto term = [](V x, V mean, V factor, V top) {
    const V z = x - mean, value = top - z * factor * z;
    return has_gaps ? (z == z ? value : V{}) : value;
  };
  V totals[T] = {};
  for (int c = 0; c < chunk.channels; ++c, table += 3) {
    const V *x = channel(chunk, c), mean = splat(table[0]), factor = splat(table[1]),
            top = splat(table[2]);
#pragma GCC unroll 16
    for (int t = 0; t < T; ++t) totals[t] += term(x[t], mean, factor, top);
  }
#pragma GCC unroll 16
  for (int t = 0; t < T; ++t) densities[t * stride] = totals[t];
}

void diagonal(const Chunk& chunk, const double* table, double* densities, int stride) {
  (chunk.has_gaps ? diagonal_of<true> : diagonal_of<false>)(chunk, table, vectors(densities),
                                                            stride);
}

// Fills z[channel][step] with x - mean, or 0, and seen[step] with the number of channels there.
void centre(const Chunk& chunk, const double* mean, V* z, V* seen) {
  for (int t = 0; t < T; ++t) seen[t] = splat(chunk.has_gaps ? 0.0 : chunk.channels);
  for (int c = 0; c < chunk.channels; ++c)
    for (int t = 0; t < T; ++t) {
      const V x = channel(chunk, c)[t];
      z[c * T + t] = x == x ? x - mean[c] : V{};
      if (chunk.has_gaps) seen[t] += x == x ? splat(1.0) : V{};
    }
}

bool has_partial_row(const Chunk& chunk, V seen) {
  return chunk.has_gaps && sum_lanes(seen * (double(chunk.channels) - seen)) > 0;
}

// Conditions a Gaussian on each channel of step t that is there, in turn. Leaves the mean of
// x - mean in `expected` and its covariance in `spread`, and returns the log2 marginal density.
V condition(const Chunk& chunk, int t, const double* mean, const double* covariance, V* expected,
            V* spread) {
  const int d = chunk.channels;
  for (int i = 0; i < d; ++i) expected[i] = V{};
  for (int i = 0; i < d * d; ++i) spread[i] = splat(covariance[i]);
  V density{};
  V* column = spread + d * d;
  for (int c = 0; c < d; ++c) {
    const V x = channel(chunk, c)[t], variance = max(spread[c * d + c], splat(1e-300));
    const V precision = x == x ? 1 / variance : V{};
    const V surprise = x == x ? x - mean[c] - expected[c] : V{};
    density -= x == x ? log2(6.283185307179586 * variance) / 2 : V{};
    density -= 0.7213475204444817 * surprise * precision * surprise;
    for (int i = 0; i < d; ++i) column[i] = spread[c * d + i];
    for (int i = 0; i < d; ++i) {
      const V gain = column[i] * precision;
      expected[i] += gain * surprise;
      for (int j = 0; j < d; ++j) spread[i * d + j] -= gain * column[j];
    }
  }
  return density;
}

void correlated(const Chunk& chunk, const double* table, const double* covariance, double* out,
                int stride, double* scratch) {
  const int d = chunk.channels;
  V *densities = vectors(out), *z = vectors(scratch), *seen = z + d * T, *expected = seen + T;
  centre(chunk, table + 1, z, seen);
  for (int first = 0; first < T; first += 8) {
    const double* whitening = table + 1 + d;
    V squares[8] = {};
    for (int c = 0; c < d; ++c) {
      V white[8] = {};
      for (int e = 0; e <= c; ++e, ++whitening)
        for (int t = 0; t < 8; ++t) white[t] += *whitening * z[e * T + first + t];
      for (int t = 0; t < 8; ++t) squares[t] += white[t] * white[t];
    }
    for (int t = 0; t < 8; ++t)
      densities[(first + t) * stride] = seen[first + t] > 0 ? table[0] - squares[t] : V{};
  }
  for (int t = 0; t < T; ++t)
    if (has_partial_row(chunk, seen[t]))
      densities[t * stride] = condition(chunk, t, table + 1, covariance, expected, expected + d);
}

void linear(const Chunk& chunk, const double* table, double* densities, int stride) {
  for (int t = 0; t < T; ++t) {
    V total{};
    for (int c = 0; c < chunk.channels; ++c) {
      // The slope may be minus infinity, which a count of 0 must not meet.
      const V x = channel(chunk, c)[t];
      total += (x > 0 ? x * table[2 * c] : V{}) - (x == x ? splat(table[2 * c + 1]) : V{});
    }
    vectors(densities)[t * stride] = total;
  }
}

void mix(int count, double* parts, double* densities, int stride) {
  for (int t = 0; t < T; ++t) {
    V *part = vectors(parts) + t * count, top = part[0], total{};
    for (int i = 1; i < count; ++i) top = max(top, part[i]);
    for (int i = 0; i < count; ++i) {
      part[i] = exp2(max(part[i] - top, splat(least_log2_ratio)));
      total += part[i];
    }
    for (int i = 0; i < count; ++i) part[i] *= 1 / total;
    vectors(densities)[t * stride] = top + log2(total);
  }
}

template <bool has_gaps>
void add_diagonal_of(const Chunk& chunk, const double* centre, const V* weights, int stride,
                     V* sums) {
  for (int c = 0; c < chunk.channels; ++c, sums += 3) {
    const V *x = channel(chunk, c), middle = splat(centre[c]);
    V total[2] = {}, sum[2] = {}, square[2] = {};
#pragma GCC unroll 16
    for (int t = 0; t < T; ++t) {
      V z = x[t] - middle, weight = weights[t * stride];
      if (has_gaps) {
        weight = z == z ? weight : V{};
        z = z == z ? z : V{};
      }
      const V weighted = weight * z;
      total[t % 2] += weight;
      sum[t % 2] += weighted;
      square[t % 2] += weighted * z;
    }
    sums[0] += total[0] + total[1];
    sums[1] += sum[0] + sum[1];
    sums[2] += square[0] + square[1];
  }
}

void add_diagonal(const Chunk& chunk, const double* centre, const double* weights, int stride,
                  double* sums) {
  const auto add = chunk.has_gaps ? add_diagonal_of<true> : add_diagonal_of<false>;
  add(chunk, centre, vectors(weights), stride, vectors(sums));
}

void add_correlated(const Chunk& chunk, const double* mean, const double* covariance,
                    const double* given, int stride, double* out, double* scratch) {
  const int d = chunk.channels;
  V *sums = vectors(out), *z = vectors(scratch), *seen = z + d * T, *weights = seen + T;
  V *expected = weights + T, *spread = expected + d;
  centre(chunk, mean, z, seen);
  for (int t = 0; t < T; ++t) {
    weights[t] = seen[t] > 0 ? vectors(given)[t * stride] : V{};
    sums[0] += weights[t];
    if (!has_partial_row(chunk, seen[t])) continue;
    condition(chunk, t, mean, covariance, expected, spread);
    V* product = sums + 1 + d;
    for (int c = 0; c < d; ++c) {
      z[c * T + t] = expected[c];
      for (int e = 0; e <= c; ++e) *product++ += weights[t] * spread[c * d + e];
    }
  }
  V* product = sums + 1 + d;
  for (int c = 0; c < d; ++c) {
    V weighted[T], sum{};
    for (int t = 0; t < T; ++t) {
      weighted[t] = weights[t] * z[c * T + t];
      sum += weighted[t];
    }
    sums[1 + c] += sum;
    for (int e = 0; e <= c; ++e) {
      V parts[4] = {};
      for (int t = 0; t < T; ++t) parts[t % 4] += weighted[t] * z[e * T + t];
      *product++ += parts[0] + parts[1] + parts[2] + parts[3];
    }
  }
}

}  // namespace

constinit const Kernels MARKOVFIELD_ISA = {double_lanes, diagonal,     correlated,    linear,
                                           mix,          add_diagonal, add_correlated};

}  // namespace mf::emissions
