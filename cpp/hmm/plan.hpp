// How a series is shared among vector lanes and threads.
//
// It is cut into equal legs, one for each lane of a bundle. A chain forgets where it began, so a
// leg guesses the message at its cut by starting a little early. Each guess is then checked against
// the message that the leg before ends with. If one is off, the pass is repeated with a longer
// warm-up; a chain that never forgets ends as a single leg.
#pragma once

#include "core/run.hpp"
#include "hmm/chunks.hpp"

namespace mf::hmm {

constexpr Index first_warm_up = 3 * chunk_steps;

struct Plan {
  Index warm_up;
  Index block;   // the steps whose forward pass is kept at a time
  Index blocks;  // in a leg
  Index bundles;
  Index legs;  // that hold a sample
  int lanes = kernels().lanes;
  bool is_trial = false;

  Plan(Index size, int states, Index warm_up);

  // It covers only the start of the series, so its results are incomplete.
  static Plan trial(int states, Index warm_up);

  Index leg() const { return block * blocks; }
  Lanes bundle(Index b) const { return {b * lanes * leg(), leg()}; }
};

// For each cut, the message that a leg guessed there and the one that its neighbour reached.
class Cuts {
 public:
  Cuts(const Plan& plan, int states, bool are_logarithms);

  // Each takes the normalised message[state][lane] of a bundle, whose lane 0 is at cut `first`.
  void guess(Index first, const double* message) { note(guessed_, first, message); }
  void reach(Index first, const double* message) { note(reached_, first, message); }
  // At the cuts [first, end).
  bool agree(Index first, Index end) const;

 private:
  void note(std::vector<double>& all, Index first, const double* message) const;

  const Plan& plan_;
  int states_;
  bool are_logarithms_;
  std::vector<double> guessed_, reached_;
};

// Calls attempt(plan) with ever longer warm-ups until it returns true. `warm_up` keeps the last.
template <class Attempt>
void until_cuts_agree(Index size, int states, Index& warm_up, Attempt attempt) {
  while (!attempt(Plan(size, states, warm_up))) {
    // One bundle of short legs finds the length for little, though other cuts may need more.
    const Index lanes = kernels().lanes;
    do warm_up *= 2;
    while (2 * lanes * warm_up < size && !attempt(Plan::trial(states, warm_up)));
    warm_up += warm_up / chunk_steps / 2 * chunk_steps;
  }
}

// Calls task(bundle, group, worker) for each bundle until one returns false, and says if none did.
// A group's bundles come in order, so that sums by group are the same at any thread count.
bool for_each_bundle(const Plan& plan, Index groups, Run& run,
                     const std::function<bool(Index, Index, int)>& task);

}  // namespace mf::hmm
