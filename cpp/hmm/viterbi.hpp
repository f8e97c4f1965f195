// The most probable path of states.
#pragma once

#include "core/run.hpp"
#include "hmm/model.hpp"

namespace mf::hmm {

// Fills `path`, and returns the logarithm of its joint probability with the series.
double viterbi(const Series& series, const Model& model, std::span<std::int64_t> path, Run& run);

}  // namespace mf::hmm
