// The recursions on a chunk. Arrays that end in [lane] are aligned vectors of doubles.
#pragma once

#include <cstddef>
#include <cstdint>

#include "emissions/kernels.hpp"

namespace mf::hmm {

using emissions::chunk_steps;

struct Steps {
  int states, classes;
  int stride;           // between steps in a [step][state] array; odd, to spread it over the cache
  const int* class_of;  // each state
  const double *transitions, *transposed;
};

// Bit j of last[t] is set where lane j's step t ends a sequence, or is padding. From there every
// state is equally likely: the start's probabilities are part of the next densities.
struct Ends {
  std::uint8_t last[chunk_steps];
};

struct Kernels {
  int lanes;

  // Fills samples[channel][step][lane], where lane j starts at row first + j * gap. Beyond the rows
  // it is NaN. Returns whether any is NaN.
  bool (*gather)(const double* rows, std::ptrdiff_t size, int channels, std::ptrdiff_t first,
                 std::ptrdiff_t gap, double* samples);

  // Takes `message` from the prediction for the first step to that for the step after the last,
  // and fills filtered[step][state][lane]. Those are scaled: scales[step][lane] has the log2 of
  // each one's factor, and its last row carries on from the chunk before. densities[step][class]
  // [lane] turn from logarithms to the scaled values that `smooth` needs.
  void (*filter)(const Steps&, const Ends&, double* densities, double* message, double* filtered,
                 double* scales);

  // Takes `future`, the likelihood from some step on, from the step after the chunk to its first.
  // `scratch` is a [step][state][lane] array.
  void (*retreat)(const Steps&, const Ends&, double* log_densities, double* future,
                  double* scratch);

  // The same under the scales of `filter`, so that posteriors[step][state][lane] sum to 1. Unless
  // they are null, it adds to counts[state][state][lane], which times the transitions are the
  // expected steps.
  void (*smooth)(const Steps&, const Ends&, const double* densities, const double* filtered,
                 double* future, double* posteriors, double* counts, double* scratch);

  // Viterbi's recursion on log2 transitions. Fills pointers[step][state][lane] with the best state
  // at that step, given the state at the next. Finished sequences add their best to total[lane].
  void (*maximise)(const Steps&, const Ends&, const double* log_densities, double* message,
                   double* total, std::uint16_t* pointers, double* scratch);
};

MARKOVFIELD_DECLARE_KERNELS(Kernels)

}  // namespace mf::hmm
