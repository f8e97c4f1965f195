// Draws a Markov chain from its transition matrix.
#pragma once

#include "core/random.hpp"
#include "core/run.hpp"

namespace mf::hmm {

// The first state is uniform. `transitions` is [state][state].
inline void simulate(std::span<const double> transitions, int states, Seed seed,
                     std::span<std::uint8_t> path, Run& run) {
  Random random(seed);
  Index state = random.below(states);
  for (Index t = 0; t < std::ssize(path); ++t) {
    if (t % 65536 == 0) run.poll();
    path[t] = state;
    state = random.choose(transitions.subspan(state * states, states));
  }
}

}  // namespace mf::hmm
