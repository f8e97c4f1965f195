#include "hmm/kernels.hpp"

#include "core/simd.hpp"

namespace mf::hmm {
namespace {

using V = Doubles;
typedef std::uint16_t Pointers __attribute__((vector_size(2 * double_lanes)));
constexpr int T = chunk_steps;

// Templates take the number of states as N where it is common, so that messages stay in registers,
// and N = 0 otherwise. Then a message stays where the caller keeps it.
template <int N>
class Message {
 public:
  MARKOVFIELD_INLINE explicit Message(double* home) : home_(vectors(home)) {
    for (int i = 0; i < N; ++i) copy_[i] = home_[i];
  }
  MARKOVFIELD_INLINE V& operator[](int i) { return N ? copy_[i] : home_[i]; }
  MARKOVFIELD_INLINE void store() {
    for (int i = 0; i < N; ++i) home_[i] = copy_[i];
  }

 private:
  V *home_, copy_[N ? N : 1];
};

// Each state's class. The copy stays in registers, which a store of vectors cannot alias.
template <int N>
class Classes {
 public:
  MARKOVFIELD_INLINE explicit Classes(const Steps& steps) : home_(steps.class_of) {
    for (int i = 0; i < N; ++i) copy_[i] = home_[i];
  }
  MARKOVFIELD_INLINE int operator[](int i) const { return N ? copy_[i] : home_[i]; }

 private:
  const int* home_;
  int copy_[N ? N : 1];
};

template <int Width>
struct Tile {
  static constexpr int width = Width;
};

// Calls visit(tile, first) on stretches of the states that fit the registers.
template <int N, class Visit>
MARKOVFIELD_INLINE void for_each_tile(int S, Visit visit) {
  if constexpr (N > 0) {
    visit(Tile<N>(), 0);
  } else {
    int first = 0;
    for (; first + 8 <= S; first += 8) visit(Tile<8>(), first);
    if (S & 4) visit(Tile<4>(), first);
    if (S & 2) visit(Tile<2>(), first + (S & 4));
    if (S & 1) visit(Tile<1>(), S - 1);
  }
}

#define MARKOVFIELD_ALWAYS __attribute__((always_inline))

// Calls take(j, the sum over i of x[i] matrix[i][j]).
template <int N, class Take>
MARKOVFIELD_INLINE void propagate(int S, const V* x, const double* matrix, Take take) {
  for_each_tile<N>(S, [&](auto tile, int first) MARKOVFIELD_ALWAYS {
    V sums[tile.width];
    for (int j = 0; j < tile.width; ++j) sums[j] = x[0] * matrix[first + j];
#pragma GCC unroll 8
    for (int i = 1; i < S; ++i)
      for (int j = 0; j < tile.width; ++j) sums[j] += x[i] * matrix[i * S + first + j];
    for (int j = 0; j < tile.width; ++j) take(first + j, sums[j]);
  });
}

template <class Values>
MARKOVFIELD_INLINE V sum_of(int S, Values& values) {
  V total = values[0];
  for (int i = 1; i < S; ++i) total += values[i];
  return total;
}

MARKOVFIELD_INLINE auto lanes_in(unsigned bits) {
  Words places{};
  for (int lane = 0; lane < double_lanes; ++lane) places[lane] = 1 << lane;
  return (places & bits) != 0;
}

bool gather(const double* rows, std::ptrdiff_t size, int channels, std::ptrdiff_t first,
            std::ptrdiff_t gap, double* samples) {
  constexpr int L = double_lanes;
  const std::ptrdiff_t end = size * channels;
  const bool is_inside = first >= 0 && first + (L - 1) * gap + T <= size;
  V total{};
  // Each lane's rows are one stretch of values, which go by in squares.
  for (int done = 0, t = 0, c = 0; done < T * channels; done += L) {
    V square[L];
    for (int lane = 0; lane < L; ++lane) {
      const std::ptrdiff_t from = (first + lane * gap) * channels + done;
      if (is_inside || (from >= 0 && from + L <= end)) {
        square[lane] = load(rows + from);
        __builtin_prefetch(rows + min(from + 2 * T * channels, end - 1));
        continue;
      }
      V values = splat(__builtin_nan(""));
      for (std::ptrdiff_t i = max<std::ptrdiff_t>(from, 0); i < min(from + L, end); ++i)
        values[i - from] = rows[i];
      square[lane] = values;
    }
    transpose(square);
    for (const V& values : square) {
      vectors(samples)[c * T + t] = values;
      total += values;
      if (++c < channels) continue;
      c = 0;
      ++t;
    }
  }
  return __builtin_isnan(sum_lanes(total));
}

// Turns each step's log densities into ratios to their largest, which goes to tops[step].
MARKOVFIELD_INLINE void exponentiate(int K, V* densities, V* tops) {
  // Four steps at a time keep the processor busy through each one's long chain of operations.
  for (int first = 0; first < T; first += 4, densities += 4 * K) {
    V top[4];
    for (int t = 0; t < 4; ++t) top[t] = densities[t * K];
    for (int k = 1; k < K; ++k)
      for (int t = 0; t < 4; ++t) top[t] = max(top[t], densities[t * K + k]);
    for (int k = 0; k < K; ++k) {
      V ratios[4];
#pragma GCC unroll 4
      for (int t = 0; t < 4; ++t)
        ratios[t] = exp2(max(densities[t * K + k] - top[t], splat(emissions::least_log2_ratio)));
      for (int t = 0; t < 4; ++t) densities[t * K + k] = ratios[t];
    }
    for (int t = 0; t < 4; ++t) tops[first + t] = top[t];
  }
}

template <int N>
void filter(const Steps& steps, const Ends& ends, double* densities, double* message,
            double* filtered, double* scales) {
  const int S = N ? N : steps.states, K = steps.classes, stride = N ? N | 1 : steps.stride;
  const Classes<N> class_of(steps);
  const double* transitions = steps.transitions;
  V tops[T], scale = vectors(scales)[T - 1];
  exponentiate(K, vectors(densities), tops);
  Message<N> predicted(message);
#pragma GCC unroll 4
  for (int t = 0; t < T; ++t) {
    V *e = vectors(densities) + t * K, *x = vectors(filtered) + t * stride;
    // Every fourth step's scale is folded into its densities, where the backward pass meets it.
    if (t % 4 == 0) {
      const V total = sum_of(S, predicted);
      scale += exponent_of(total);
      for (int k = 0; k < K; ++k) e[k] *= inverse_scale(total);
    }
    scale += tops[t];
    V copy[N ? N : 1], *product = N ? copy : x;
    for (int i = 0; i < S; ++i) product[i] = predicted[i] * e[class_of[i]];
    propagate<N>(S, product, transitions, [&](int j, V sum) { predicted[j] = sum; });
    if (ends.last[t]) [[unlikely]] {
      const V even = sum_of(S, product) * (1.0 / S);
      for (int j = 0; j < S; ++j) predicted[j] = lanes_in(ends.last[t]) ? even : predicted[j];
    }
    for (int i = 0; i < N; ++i) x[i] = copy[i];
    vectors(scales)[t] = scale;
  }
  predicted.store();
}

// Calls take(i, the likelihood of what follows state i). Leaves the future in `kept`, with 0 where
// no step leads to it.
template <int N, class Take>
MARKOVFIELD_INLINE void step_back(int S, const double* transposed, unsigned last,
                                  Message<N>& future, V* kept, Take take) {
  V copy[N ? N : 1], *linked = N ? copy : kept, fresh{};
  for (int j = 0; j < S; ++j) linked[j] = future[j];
  if (last) [[unlikely]] {
    fresh = lanes_in(last) ? sum_of(S, future) * (1.0 / S) : V{};
    for (int j = 0; j < S; ++j) linked[j] = lanes_in(last) ? V{} : linked[j];
  }
  propagate<N>(S, linked, transposed, [&](int i, V sum) { take(i, sum + fresh); });
  for (int j = 0; j < N; ++j) kept[j] = copy[j];
}

template <int N>
void retreat(const Steps& steps, const Ends& ends, double* densities, double* message,
             double* scratch) {
  const int S = N ? N : steps.states, K = steps.classes;
  V tops[T];
  exponentiate(K, vectors(densities), tops);
  Message<N> future(message);
  for (int t = T - 1; t >= 0; --t) {
    const V* e = vectors(densities) + t * K;
    step_back<N>(S, steps.transposed, ends.last[t], future, vectors(scratch),
                 [&](int i, V beta) { future[i] = beta * e[steps.class_of[i]]; });
    if (t % 4) continue;
    const V factor = inverse_scale(sum_of(S, future));
    for (int i = 0; i < S; ++i) future[i] *= factor;
  }
  future.store();
}

template <int N>
void smooth(const Steps& steps, const Ends& ends, const double* densities, const double* filtered,
            double* message, double* posteriors, double* counts, double* scratch) {
  const int S = N ? N : steps.states, K = steps.classes, stride = N ? N | 1 : steps.stride;
  const Classes<N> class_of(steps);
  const double* transposed = steps.transposed;
  const V* x = vectors(filtered);
  V* futures = vectors(scratch);
  Message<N> future(message);
  for (int t = T - 1; t >= 0; --t) {
    const V* e = vectors(densities) + t * K;
    step_back<N>(S, transposed, ends.last[t], future, futures + t * stride, [&](int i, V beta) {
      vectors(posteriors)[t * stride + i] = x[t * stride + i] * beta;
      future[i] = beta * e[class_of[i]];
    });
  }
  future.store();
  if (!counts) return;
  for_each_tile<N>(S, [&](auto tile, int first) MARKOVFIELD_ALWAYS {
    for (int i = 0; i < S; ++i) {
      V *row = vectors(counts) + std::ptrdiff_t(i) * S + first, sums[tile.width] = {};
      for (int t = 0; t < T; ++t)
        for (int j = 0; j < tile.width; ++j)
          sums[j] += x[t * stride + i] * futures[t * stride + first + j];
      for (int j = 0; j < tile.width; ++j) row[j] += sums[j];
    }
  });
}

template <int N>
void maximise(const Steps& steps, const Ends& ends, const double* densities, double* message,
              double* total, std::uint16_t* pointers, double* scratch) {
  const int S = N ? N : steps.states, K = steps.classes;
  const double* transitions = steps.transitions;
  Message<N> predicted(message);
  for (int t = 0; t < T; ++t, pointers += S * double_lanes) {
    V copy[N ? N : 1], *x = N ? copy : vectors(scratch);
    for (int i = 0; i < S; ++i) x[i] = predicted[i] + vectors(densities)[t * K + steps.class_of[i]];
    // Ties go as in hmmlearn: to the first state at the end, and to the last on the way.
    const auto is_last = lanes_in(ends.last[t]);
    Words winner{};
    if (ends.last[t]) {
      V top = x[0];
      for (int i = 1; i < S; ++i) {
        winner = x[i] > top ? Words{} + i : winner;
        top = max(top, x[i]);
      }
      *vectors(total) += is_last ? top : V{};
    }
    for_each_tile<N>(S, [&](auto tile, int first) MARKOVFIELD_ALWAYS {
      V best[tile.width];
      Words from[tile.width] = {}, state{};
      for (int j = 0; j < tile.width; ++j) best[j] = x[0] + transitions[first + j];
      for (int i = 1; i < S; ++i) {
        state += 1;
        for (int j = 0; j < tile.width; ++j) {
          const V value = x[i] + transitions[i * S + first + j];
          from[j] = value >= best[j] ? state : from[j];
          best[j] = max(best[j], value);
        }
      }
      for (int j = 0; j < tile.width; ++j) {
        predicted[first + j] = is_last ? V{} : best[j];
        store(pointers + (first + j) * double_lanes,
              __builtin_convertvector(is_last ? winner : from[j], Pointers));
      }
    });
  }
  predicted.store();
}

#define BY_STATE_COUNT(kernel)                                  \
  [](const Steps& steps, const Ends& ends, auto... arguments) { \
    switch (steps.states) {                                     \
      case 2:                                                   \
        return kernel<2>(steps, ends, arguments...);            \
      case 3:                                                   \
        return kernel<3>(steps, ends, arguments...);            \
      case 4:                                                   \
        return kernel<4>(steps, ends, arguments...);            \
      case 5:                                                   \
        return kernel<5>(steps, ends, arguments...);            \
      case 6:                                                   \
        return kernel<6>(steps, ends, arguments...);            \
      default:                                                  \
        return kernel<0>(steps, ends, arguments...);            \
    }                                                           \
  }

}  // namespace

constinit const Kernels MARKOVFIELD_ISA = {double_lanes,           gather,
                                           BY_STATE_COUNT(filter), BY_STATE_COUNT(retreat),
                                           BY_STATE_COUNT(smooth), BY_STATE_COUNT(maximise)};

}  // namespace mf::hmm
