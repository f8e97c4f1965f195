// The probabilities of the states as a [sample][state] table. Both return the log-likelihood.
#pragma once

#include "hmm/smoother.hpp"

namespace mf::hmm {

double tabulate_posteriors(Smoother& smoother, const Model& model, double* table);
double tabulate_filter(Smoother& smoother, const Model& model, double* table);

}  // namespace mf::hmm
