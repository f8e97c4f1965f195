// Densities and sums on a chunk: a few consecutive samples of one stretch in each vector lane.
// Arrays that end in [lane] are aligned vectors of Kernels::lanes doubles.
#pragma once

#include "core/isa.hpp"

namespace mf::emissions {

constexpr int chunk_steps = 16;
// Against the largest density of a step, this power of 2 is as good as 0 and never subnormal.
constexpr double least_log2_ratio = -290;

struct Chunk {
  const double* samples;  // [channel][step][lane]; NaN is missing
  int channels;
  bool has_gaps;
};

// Densities are base-2 logarithms. They and the weights are vectors, `stride` from step to step.
// Each function is for one distribution, whose `table` or `sums` it describes.
struct Kernels {
  int lanes;

  // For each channel: the mean, 1 / (2 ln 2 variance), and the log2 density at the mean.
  void (*diagonal)(const Chunk&, const double* table, double* densities, int stride);
  // Gaussians::density_table, and the covariance. `scratch` is correlated_scratch vectors.
  void (*correlated)(const Chunk&, const double* table, const double* covariance, double* densities,
                     int stride, double* scratch);
  // For each channel, a and b of the term a x - b.
  void (*linear)(const Chunk&, const double* table, double* densities, int stride);
  // Turns parts[step][count] into their shares, and gives the log2 of their sum.
  void (*mix)(int count, double* parts, double* densities, int stride);

  // For each channel: the weight, and the sums of z = x - centre and of z^2, where x is there.
  void (*add_diagonal)(const Chunk&, const double* centre, const double* weights, int stride,
                       double* sums);
  // The Moments of x - mean. A channel that is missing beside others adds what is expected of it.
  void (*add_correlated)(const Chunk&, const double* mean, const double* covariance,
                         const double* weights, int stride, double* sums, double* scratch);
};

constexpr int correlated_scratch(int channels) { return (channels + 2) * (chunk_steps + channels); }

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::emissions
