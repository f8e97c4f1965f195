// Draws a Markov chain from its transition matrix.
#pragma once

#include <optional>

#include "core/random.hpp"
#include "core/run.hpp"

namespace mf::hmm {

// `transitions` is [state][state]. With no `first` state, that is uniform.
template <class State>
void simulate(std::span<const double> transitions, int states, std::optional<int> first, Seed seed,
              std::span<State> path, Run& run) {
  Random random(seed);
  Index state = first ? *first : random.below(states);
  require(state >= 0 && state < states && std::ssize(transitions) == Index(states) * states,
          "bad transitions or first state");
  for (Index t = 0; t < std::ssize(path); ++t) {
    if (t % 65536 == 0) run.poll();
    path[t] = state;
    state = random.choose(transitions.subspan(state * states, states));
  }
}

}  // namespace mf::hmm
