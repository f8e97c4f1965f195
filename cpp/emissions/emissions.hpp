// What a hidden Markov model needs of the distributions of its classes.
#pragma once

#include <algorithm>
#include <memory>
#include <span>

#include "core/array.hpp"
#include "emissions/kernels.hpp"

namespace mf::emissions {

// Immutable, so that threads may share one. Scratch arrays are aligned.
class Emissions {
 public:
  virtual ~Emissions() = default;

  // Fills densities[step][class][lane] with base-2 logarithms. A missing value has density 1.
  virtual void log_densities(const Chunk& chunk, double* densities, double* scratch) const = 0;
  // Adds to sums[n_sums()][sum_lanes()]. Class k at step t has the vector t * stride + k of
  // weights.
  virtual void add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                        double* scratch) const = 0;
  // The M-step, from those sums with their lanes added up. A class with no weight stays as it is.
  virtual std::shared_ptr<Emissions> maximised(std::span<const double> sums) const = 0;

  virtual Index n_sums() const = 0;
  virtual int sum_lanes() const { return kernels_.lanes; }
  virtual Index scratch_vectors() const { return 0; }
  // The natural logarithm of a factor in the density of rows[row][channel] that no parameter
  // affects, and that log_densities leaves out.
  virtual double log_constant(std::span<const double>) const { return 0; }

  // Whether it was made under the instruction set that is now in use.
  bool is_current() const { return &kernels_ == &kernels(); }

  const int classes, channels;

 protected:
  Emissions(int classes, int channels) : classes(classes), channels(channels) {
    require(classes > 0 && channels > 0, "emissions need a class and a channel");
  }

  const Kernels& kernels_ = kernels();
};

// A weight under this is rounding, or comes from the floors on densities and transitions.
constexpr double least_weight = 1e-20;

// Replaces `shares` by max(counts + extra, 0) over its sum, unless that is 0.
inline void set_shares(std::span<double> shares, const double* counts, const double* extra) {
  double total = 0;
  for (Index i = 0; i < std::ssize(shares); ++i) total += std::max(counts[i] + extra[i], 0.0);
  for (Index i = 0; total > least_weight && i < std::ssize(shares); ++i)
    shares[i] = std::max(counts[i] + extra[i], 0.0) / total;
}

}  // namespace mf::emissions
