// A Potts mixture for blurred images. Pixels on an edge mix two classes and belong to neither, so
// each class is measured on its interior; and the classes nearly share a covariance, or the widest
// would take every edge and halo.
#pragma once

#include "potts/mixture.hpp"

namespace mf::potts {

// The share of each class that is interior, under the field's labels; then that of all pixels.
std::vector<double> interior_shares(const Field& field, int classes);

// Mean-field sweeps from the field's labels, which it replaces by the most probable ones. The
// coupling must be given.
MixtureFit fit_interiors(Field& field, int classes, const MixtureSettings& settings);

// One step, with the field's labels and the classes held. More would let the gain take up real
// differences within a class.
void fit_gain_to_interiors(Field& field, const Gaussians& classes, Shading& shading);

}  // namespace mf::potts
