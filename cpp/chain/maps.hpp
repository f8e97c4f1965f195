// A chain's posterior, as maps of the image. `order` is its scan; pixels off it are left alone.
#pragma once

#include "hmm/smoother.hpp"

namespace mf::chain {

using hmm::Parameters, hmm::Smoother;

// The most probable class and regime of each pixel, from 1. Returns the log-likelihood.
double map_modes(Smoother& smoother, const Parameters& parameters,
                 std::span<const std::uint32_t> order, std::uint8_t* labels, std::uint8_t* regimes);

// As [pixel][class].
void map_probabilities(Smoother& smoother, const Parameters& parameters,
                       std::span<const std::uint32_t> order, float* pixels);

// `count` draws of the joint states, from 1, as [draw][pixel].
void map_draws(Smoother& smoother, const Parameters& parameters,
               std::span<const std::uint32_t> order, Index count, Seed seed,
               std::span<std::uint8_t> draws, Run& run);

}  // namespace mf::chain
