#include "hmm/kernels.hpp"

#include "core/simd.hpp"

namespace mf::hmm {
namespace {

using V = Doubles;

// Templates take the number of states as N where it is common, so that messages stay in registers,
// and N = 0 otherwise.
template <int N>
constexpr int capacity = N ? N : max_states;

V* vectors(double* data) { return reinterpret_cast<V*>(data); }

const V* samples_at(const Model& model, const Bundle& bundle, int step) {
  return reinterpret_cast<const V*>(bundle.samples) + step * model.channels;
}

// For each lane, the number of samples from its block's start to the chain's end.
V remaining(const Bundle& bundle) {
  V left{};
  for (int lane = 0; lane < double_lanes; ++lane)
    left[lane] = bundle.remaining - lane * bundle.steps;
  return left;
}

// The power of two that brings x into [1, 2): an exact rescaling with no division.
MARKOVFIELD_INLINE V inverse_scale(V x) { return (V)((2046 - ((Words)x >> 52)) << 52); }

// Fills emissions[step][class] with each density over the step's largest, and returns the sum of
// the log2 of those largest. Padding has density 1. D is the number of channels, or 0 for any.
template <int D>
V emit_channels(const Model& model, const Bundle& bundle, int first, int count, V* emissions) {
  const int K = model.classes, d = D ? D : model.channels;
  const V *x = samples_at(model, bundle, first), left = remaining(bundle);
  const double* const densities = model.densities;
  V top[chunk_steps], total{};
  for (int t = 0; t < count; ++t) {
    const V first_channel = x[t * d];
    const double* table = densities;
    V largest = splat(-1e300);
    for (int k = 0; k < K; ++k, table += 1 + d + d * (d + 1) / 2) {
      const V z = (first_channel - table[1]) * table[1 + d];
      V density = table[0] - z * z;
      const double* row = table + 2 + d;
      for (int c = 1; c < d; ++c) {
        V white{};
        for (int e = 0; e <= c; ++e) white += *row++ * (x[t * d + e] - table[1 + e]);
        density -= white * white;
      }
      emissions[t * K + k] = density;
      largest = max(largest, density);
    }
    top[t] = largest;
  }
  for (int t = 0; t < count; ++t) {
    // 2^-290 is negligible beside the smallest transition, and keeps every message positive.
    const auto real = left > double(first + t);
    const V least = real ? splat(-290.0) : V{}, largest = top[t];
    for (V* e = emissions + t * K; e < emissions + (t + 1) * K; ++e)
      *e = exp2(max(*e - largest, least));
    total += real ? largest : V{};
  }
  return total;
}

V emit(const Model& model, const Bundle& bundle, int first, int count, V* emissions) {
  return (model.channels == 1 ? emit_channels<1> : emit_channels<0>)(model, bundle, first, count,
                                                                     emissions);
}

// out = x * matrix
template <int N>
MARKOVFIELD_INLINE void propagate(int S, const V* x, const double* matrix, V* __restrict out) {
#pragma GCC unroll 16
  for (int j = 0; j < S; ++j) out[j] = x[0] * matrix[j];
#pragma GCC unroll 4
  for (int i = 1; i < S; ++i) {
#pragma GCC unroll 16
    for (int j = 0; j < S; ++j) out[j] += x[i] * matrix[i * S + j];
  }
}

MARKOVFIELD_INLINE void rescale(int S, V* matrix) {
  V total{};
  for (int i = 0; i < S; ++i) {
    V row{};
    for (int j = 0; j < S; ++j) row += matrix[i * S + j];
    total += row;
  }
  for (int i = 0; i < S * S; ++i) matrix[i] *= inverse_scale(total);
}

// Whether all the matrices have rank one, to a relative 1e-11 in every entry.
template <int N>
MARKOVFIELD_INLINE bool has_rank_one(int S, const V* matrix) {
  V rows[capacity<N>], columns[capacity<N>], total{};
  for (int i = 0; i < S; ++i) rows[i] = columns[i] = V{};
  for (int i = 0; i < S; ++i) {
    for (int j = 0; j < S; ++j) {
      rows[i] += matrix[i * S + j];
      columns[j] += matrix[i * S + j];
    }
    total += rows[i];
  }
  const V inverse = 1 / total;
  V excess{};
  for (int i = 0; i < S; ++i)
    for (int j = 0; j < S; ++j) {
      excess = max(excess, matrix[i * S + j] - rows[i] * inverse * (1 + 1e-11) * columns[j]);
      excess = max(excess, rows[i] * inverse * (1 - 1e-11) * columns[j] - matrix[i * S + j]);
    }
  return sum_lanes(excess) == 0;
}

template <int N>
bool edge_products(const Model& model, const Bundle& bundle, bool head, const Workspace& work,
                   double* products) {
  const int S = N ? N : model.states, K = model.classes;
  int class_of[capacity<N>];
  V *matrix = vectors(work.scratch), *emissions = vectors(work.emissions);
  for (int i = 0; i < S; ++i) {
    class_of[i] = i % K;
    for (int j = 0; j < S; ++j) matrix[i * S + j] = splat(double(i == j));
  }
  int done = 0;
  do {
    const int count = min(4, bundle.steps - done);
    emit(model, bundle, head ? done : bundle.steps - done - count, count, emissions);
    for (int t = 0; t < count; ++t) {
      const V* e = emissions + (head ? t : count - 1 - t) * K;
      // From the tail the matrix is held transposed, so both directions update its rows.
      for (V* row = matrix; row < matrix + S * S; row += S) {
        V x[capacity<N>], y[capacity<N>];
        for (int i = 0; i < S; ++i) x[i] = head ? row[i] * e[class_of[i]] : row[i];
        propagate<N>(S, x, head ? model.transitions : model.transposed, y);
        for (int i = 0; i < S; ++i) row[i] = head ? y[i] : y[i] * e[class_of[i]];
      }
    }
    done += count;
    rescale(S, matrix);
    // The test costs more than a step, so it thins out as the product grows.
  } while (done < bundle.steps && (done % (done < 16   ? 4
                                           : done < 96 ? 8
                                                       : 32) ||
                                   !has_rank_one<N>(S, matrix)));
  for (int lane = 0; lane < double_lanes; ++lane)
    for (int i = 0; i < S; ++i)
      for (int j = 0; j < S; ++j) *products++ = matrix[head ? i * S + j : j * S + i][lane];
  return done == bundle.steps;
}

template <int N>
double filter(const Model& model, const Bundle& bundle, const double* priors,
              const Workspace& work) {
  const int S = N ? N : model.states, K = model.classes;
  int class_of[capacity<N>];
  V predicted[capacity<N>], log_scale{};
  for (int i = 0; i < S; ++i) {
    class_of[i] = i % K;
    V prior{};
    for (int lane = 0; lane < double_lanes; ++lane) prior[lane] = priors[lane * S + i];
    predicted[i] = prior;
  }
  Words exponents{};
  V total = splat(1.0);
  for (int t = 0; t < bundle.steps; ++t) {
    V *e = vectors(work.emissions) + t * K, *filtered = vectors(work.filtered) + t * S;
    if (t % chunk_steps == 0)
      log_scale += emit(model, bundle, t, min(chunk_steps, bundle.steps - t), e);
    V x[capacity<N>];
    // Every fourth step's scale is folded into its emissions, where the backward pass meets it.
    if (t % 4 == 1) {
      total = V{};
      for (int i = 0; i < S; ++i) total += predicted[i];
      exponents += ((Words)total >> 52) - 1023;
      for (int k = 0; k < K; ++k) e[k] *= inverse_scale(total);
    }
    for (int i = 0; i < S; ++i) filtered[i] = x[i] = predicted[i] * e[class_of[i]];
    propagate<N>(S, x, model.transitions, predicted);
  }
  total = V{};
  for (int i = 0; i < S; ++i) total += vectors(work.predicted)[i] = predicted[i];
  for (int lane = 0; lane < double_lanes; ++lane)
    log_scale[lane] += std::int64_t(exponents[lane]) + __builtin_log2(total[lane]);
  return sum_lanes(log_scale) * 0.6931471805599453;
}

// counts[i][j] += sum over the chunk of filtered[t][i] * futures[t][j]
template <int N>
MARKOVFIELD_INLINE void add_counts(int S, int count, const V* filtered, const V* futures,
                                   V* counts) {
  for (int i = 0; i < S; ++i) {
    V row[capacity<N>];
    for (int j = 0; j < S; ++j) row[j] = counts[i * S + j];
    for (int t = 0; t < count; ++t) {
#pragma GCC unroll 16
      for (int j = 0; j < S; ++j) row[j] += filtered[t * S + i] * futures[t * S + j];
    }
    for (int j = 0; j < S; ++j) counts[i * S + j] = row[j];
  }
}

void add_moments(const Model& model, int count, const V* x, V* posteriors, V* moments) {
  const int S = model.states, K = model.classes, d = model.channels;
  for (int k = 0; k < K; ++k, moments += 1 + d + d * (d + 1) / 2) {
    V* weight = posteriors + k;
    for (int i = K; i < S; i += K)
      for (int t = 0; t < count; ++t) weight[t * S] += weight[t * S + i];
    V* products = moments + 1 + d;
    for (int c = 0; c < d; ++c) {
      V total{}, sum{}, square{};
      for (int t = 0; t < count; ++t) {
        const V weighted = weight[t * S] * x[t * d + c];
        total += weight[t * S];
        sum += weighted;
        square += weighted * x[t * d + c];
      }
      for (int e = 0; e < c; ++e) {
        V cross{};
        for (int t = 0; t < count; ++t) cross += weight[t * S] * x[t * d + c] * x[t * d + e];
        *products++ += cross;
      }
      if (c == 0) moments[0] += total;
      moments[1 + c] += sum;
      *products++ += square;
    }
  }
}

template <int N>
void smooth(const Model& model, const Bundle& bundle, const double* futures, const Workspace& work,
            double* counts, double* moments) {
  const int S = N ? N : model.states, K = model.classes, d = model.channels;
  const int moment_count = K * (1 + d + d * (d + 1) / 2);
  V *chunk_futures = vectors(work.scratch), *chunk_posteriors = chunk_futures + chunk_steps * S;
  V *lane_counts = chunk_posteriors + chunk_steps * S, *lane_moments = lane_counts + S * S;
  for (int i = 0; i < S * S + moment_count; ++i) lane_counts[i] = V{};

  int class_of[capacity<N>];
  V future[capacity<N>], total{};
  for (int i = 0; i < S; ++i) {
    class_of[i] = i % K;
    V message{};
    for (int lane = 0; lane < double_lanes; ++lane) message[lane] = futures[lane * S + i];
    future[i] = message;
    total += message * vectors(work.predicted)[i];
  }
  // With the forward pass's scales, this one normalisation holds at every step.
  for (int i = 0; i < S; ++i) future[i] /= total;

  const V left = remaining(bundle);
  for (int end = bundle.steps; end > 0; end -= chunk_steps) {
    const int first = max(end - chunk_steps, 0), count = end - first;
    V* filtered = vectors(work.filtered) + first * S;
    V* posteriors = counts ? chunk_posteriors : filtered;
    for (int t = count - 1; t >= 0; --t) {
      const V* e = vectors(work.emissions) + (first + t) * K;
      V beta[capacity<N>];
      propagate<N>(S, future, model.transposed, beta);
      for (int i = 0; i < S; ++i) {
        chunk_futures[t * S + i] = future[i];
        posteriors[t * S + i] = filtered[t * S + i] * beta[i];
        future[i] = beta[i] * e[class_of[i]];
      }
    }
    // Padding has no posterior, and no step leads into it.
    for (int t = 0; left[double_lanes - 1] <= end && t < count; ++t)
      for (int i = t * S; i < (t + 1) * S; ++i) {
        chunk_futures[i] = left > double(first + t + 1) ? chunk_futures[i] : V{};
        posteriors[i] = left > double(first + t) ? posteriors[i] : V{};
      }
    if (!counts) continue;
    add_counts<N>(S, count, filtered, chunk_futures, lane_counts);
    add_moments(model, count, samples_at(model, bundle, first), posteriors, lane_moments);
  }
  if (!counts) return;
  for (int i = 0; i < S * S; ++i) counts[i] += sum_lanes(lane_counts[i]);
  for (int i = 0; i < moment_count; ++i) moments[i] += sum_lanes(lane_moments[i]);
}

#define BY_STATE_COUNT(kernel)                  \
  [](const Model& model, auto... arguments) {   \
    const FlushSubnormals flush;                \
    switch (model.states) {                     \
      case 2:                                   \
        return kernel<2>(model, arguments...);  \
      case 3:                                   \
        return kernel<3>(model, arguments...);  \
      case 4:                                   \
        return kernel<4>(model, arguments...);  \
      case 6:                                   \
        return kernel<6>(model, arguments...);  \
      case 8:                                   \
        return kernel<8>(model, arguments...);  \
      case 12:                                  \
        return kernel<12>(model, arguments...); \
      default:                                  \
        return kernel<0>(model, arguments...);  \
    }                                           \
  }

}  // namespace

constinit const Kernels MARKOVFIELD_ISA = {double_lanes, BY_STATE_COUNT(edge_products),
                                           BY_STATE_COUNT(filter), BY_STATE_COUNT(smooth)};

}  // namespace mf::hmm
