// A chain's posterior, as maps of the image. `order` is its scan; pixels off it, or missing, are
// left alone.
#pragma once

#include "chain/scanned.hpp"

namespace mf::chain {

// The most probable class and regime of each pixel, from 1. Returns the log-likelihood.
double map_modes(Scanned& chain, const Parameters& parameters, std::span<const std::uint32_t> order,
                 std::uint8_t* labels, std::uint8_t* regimes);

// As [pixel][class].
void map_probabilities(Scanned& chain, const Parameters& parameters,
                       std::span<const std::uint32_t> order, float* pixels);

// `count` draws of the joint states, from 1, as [draw][pixel].
void map_draws(Scanned& chain, const Parameters& parameters, std::span<const std::uint32_t> order,
               Index count, Seed seed, std::span<std::uint8_t> draws, Run& run);

}  // namespace mf::chain
