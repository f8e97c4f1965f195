// An image as a chain, with Gaussian classes and a uniform first state.
#pragma once

#include "core/gaussian.hpp"
#include "hmm/smoother.hpp"

namespace mf::chain {

constexpr int max_states = 128;

struct Parameters {
  Gaussians emissions;
  int states = 1;  // a multiple of the classes; state i emits from class i % classes
  std::vector<double> transitions;  // [state][state]
};

struct Statistics {
  std::vector<double> counts;  // [state][state]
  Moments moments;
  double log_likelihood = 0;

  Statistics(int states, int classes, int channels)
      : counts(states * states), moments(classes, channels) {}
  Statistics& operator+=(const Statistics& other);
};

class Scanned {
 public:
  // Visits the pixels in `order`. One that the image's mask leaves out is a missing sample.
  Scanned(const ImageView<double>& image, std::span<const std::uint32_t> order, Run& run);

  Index size() const { return series_.size(); }
  bool is_missing(Index t) const { return std::isnan(rows_[t * series_.channels]); }

  Statistics expected_statistics(const Parameters& parameters);
  // Returns the log-likelihood.
  double posteriors(const Parameters& parameters, const hmm::Visitor& visit);
  // Draws the states from their joint posterior, and returns the log-likelihood.
  double draw(const Parameters& parameters, Seed seed, std::vector<std::uint8_t>& states);
  Statistics drawn_statistics(const Parameters& parameters, Seed seed);

 private:
  Buffer<double> rows_;
  hmm::Series series_;
  hmm::Smoother smoother_;
};

}  // namespace mf::chain
