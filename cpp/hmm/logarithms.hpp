// The recursions in logarithms, one sample after another: slow, but no state is ever lost.
// Likelihoods leave out the emissions' constant.
#pragma once

#include "core/random.hpp"
#include "core/run.hpp"
#include "hmm/model.hpp"

namespace mf::hmm::in_logarithms {

// Returns the log-likelihood. The visitor may be null, and `each` empty.
double filtered(const Series& series, const Model& model, const Visitor& visit,
                std::span<double> each, Run& run);

// With a visitor of the posteriors, only the likelihood is counted.
Statistics smoothed(const Series& series, const Model& model, const Visitor& visit, Run& run);

double draw(const Series& series, const Model& model, Seed seed, std::span<std::uint8_t> states,
            Run& run);

}  // namespace mf::hmm::in_logarithms
