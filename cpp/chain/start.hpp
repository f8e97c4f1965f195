// Starting values for EM, which stalls if the regimes begin alike.
#pragma once

#include "chain/em.hpp"

namespace mf::chain {

// Builds several starts on a pilot sample of the chain, runs each briefly and keeps the likeliest.
// `sample` ([point][channel]) represents the image's values, rare ones included.
Parameters find_start(const ImageView<double>& image, std::span<const std::uint32_t> order,
                      std::span<const double> sample, const Settings& settings, Seed seed,
                      Run& run);

}  // namespace mf::chain
