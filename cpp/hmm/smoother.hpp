// Inference on a series. Likelihoods are natural logarithms, and minus infinity for a series that
// the model rules out; its probabilities then mean nothing.
//
// The scaled recursions raise tiny transitions to a floor. The expected number of steps that used
// it bounds the error, and where that is not negligible the work is redone in logarithms.
#pragma once

#include <optional>

#include "core/random.hpp"
#include "hmm/plan.hpp"

namespace mf::hmm {

class Smoother {
 public:
  Smoother(const Series& series, Run& run) : series_(series), run_(run) {}

  Index size() const { return series_.size(); }

  // It also fills `each` with those of the sequences, unless that is empty.
  double log_likelihood(const Model& model, std::span<double> each = {});
  Statistics expected_statistics(const Model& model);
  // These return the log-likelihood. Filtered values are given the samples so far, and are not
  // normalised.
  double posteriors(const Model& model, const Visitor& visit);
  double filtered(const Model& model, const Visitor& visit);
  // Draws the states from their joint posterior. There must be at most 256.
  double draw(const Model& model, Seed seed, std::span<std::uint8_t> states);

 private:
  // What a scaled pass is to do, besides summing the likelihood.
  struct Request {
    bool smooths = false, counts_steps = false;
    Visitor posteriors = {};  // if it smooths with none, it counts for the emissions
    Visitor filtered = {};
    std::span<double> each = {};
    std::vector<double>* priors = nullptr;  // for the prediction at each block, as [block][state]
  };
  class Pass;

  // Its steps are not yet multiplied by the transitions.
  Statistics run_scaled(const Model& model, const Request& request);
  // The log-likelihood with the emissions' constant, which is summed only once.
  double completed(const Model& model, double log_likelihood);

  const Series& series_;
  Run& run_;
  Index warm_up_ = first_warm_up;
  std::optional<double> log_constant_;
};

// A posterior under this cannot be told from 0, because of the floors on transitions and densities.
double least_posterior(std::span<const double> transitions);

}  // namespace mf::hmm
