// A hidden Markov model, the series that it explains, and what inference gives.
#pragma once

#include <functional>
#include <vector>

#include "emissions/emissions.hpp"

namespace mf::hmm {

using emissions::Emissions;

constexpr int max_states = 4096;

struct Model {
  std::vector<double> start;        // of each class; its states share it evenly
  std::vector<double> transitions;  // [state][state]
  int states = 0;                   // a multiple of the classes; i emits from i % classes
  std::shared_ptr<const Emissions> emissions;

  int classes() const { return emissions->classes; }
};

// Whether each row is not negative and sums to 1, to the tolerance of numpy.allclose.
bool are_distributions(std::span<const double> rows, Index length);

// Sequences end to end. It does not own the rows.
class Series {
 public:
  // `rows` is [sample][channel], with NaN for what is missing. `known` has each sample's class or
  // -1, or is empty.
  Series(std::span<const double> rows, int channels, std::span<const Index> lengths,
         std::span<const std::int32_t> known = {});
  // One sequence.
  Series(std::span<const double> rows, int channels);

  Index size() const { return starts.back(); }
  Index sequences() const { return std::ssize(starts) - 1; }
  // Bit i is set if a sequence starts at first + i, for i up to 31.
  std::uint32_t starts_from(Index first) const {
    const std::size_t place = first + 32;
    if (place >= std::size_t(size() + 32)) return 0;
    const std::uint32_t* word = &start_bits_[place / 32];
    return (word[0] | std::uint64_t(word[1]) << 32) >> place % 32;
  }
  // The same for positions that hold no sample.
  std::uint32_t padding_from(Index first) const;
  bool is_first(Index t) const { return start_bits_[t / 32 + 1] >> t % 32 & 1; }
  bool is_last(Index t) const { return t + 1 == size() || is_first(t + 1); }
  // Emissions::log_constant of the sequences [first, end).
  double log_constant(const Emissions& emissions, Index first, Index end) const;
  void check(const Model& model) const;

  const std::span<const double> rows;
  const int channels;
  const std::span<const std::int32_t> known;
  std::vector<Index> starts{0};  // of each sequence, then the end

 private:
  std::vector<std::uint32_t> start_bits_;  // with one empty word before position 0, and after
};

struct Statistics {
  std::vector<double> starts;  // the expected first classes
  std::vector<double> steps;   // [state][state]
  std::vector<double> sums;    // the emissions' own
  double log_likelihood = 0;

  explicit Statistics(const Model& model);
  Statistics& operator+=(const Statistics& other);
};

// Probabilities of the states at `count` samples from `first`. That of state i at the t-th is
// values[t * step + i * gap].
struct Stretch {
  Index first;
  int count;
  const double* values;
  int step, gap;
};
// It is called from several threads, and perhaps again for a stretch, with better values.
using Visitor = std::function<void(const Stretch&)>;

}  // namespace mf::hmm
