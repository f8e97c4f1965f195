#include "hmm/plan.hpp"

#include <cmath>

namespace mf::hmm {

Plan::Plan(Index size, int states, Index wanted) : warm_up(wanted) {
  // A leg of several blocks filters twice, which pays only where one block would leave the cache.
  const Index most_kept = (1 << 14) / (states + 1);
  const bool is_one_block = 3 * warm_up <= std::max<Index>(most_kept, 512);
  const Index usual_block = states <= 32 ? 1024 : 512;
  const Index longest_block =
      is_one_block ? std::max(usual_block, std::min(12 * warm_up, most_kept)) : usual_block;
  const Index longest_leg = is_one_block ? longest_block : 32 * warm_up;
  bundles = ceil_div(size, lanes * longest_leg);
  Index steps = ceil_div(size, lanes * bundles);
  if (steps + warm_up >= size) {
    bundles = 1;
    steps = size;
    warm_up = 0;
  }
  blocks = ceil_div(steps, longest_block);
  block = ceil_div(steps, blocks * chunk_steps) * chunk_steps;
  legs = ceil_div(size, leg());
  bundles = ceil_div(legs, lanes);
}

Plan Plan::trial(int states, Index warm_up) {
  Plan plan(kernels().lanes * (warm_up + chunk_steps), states, warm_up);
  plan.is_trial = true;
  return plan;
}

Cuts::Cuts(const Plan& plan, int states, bool are_logarithms)
    : plan_(plan),
      states_(states),
      are_logarithms_(are_logarithms),
      guessed_((plan.bundles * plan.lanes + 1) * states),
      reached_(guessed_.size()) {}

void Cuts::note(std::vector<double>& all, Index first, const double* message) const {
  for (int lane = 0; lane < plan_.lanes; ++lane)
    for (int i = 0; i < states_; ++i)
      all[(first + lane) * states_ + i] = message[i * plan_.lanes + lane];
}

bool Cuts::agree(Index first, Index end) const {
  // In ratios, since an unlikely state may matter later. No step can make such an error grow.
  for (Index i = first * states_; i < std::min(end, plan_.legs) * states_; ++i) {
    const double a = guessed_[i], b = reached_[i];
    if (std::abs(a - b) > (are_logarithms_ ? 1e-9 : 1e-10 * b)) return false;
  }
  return true;
}

bool for_each_bundle(const Plan& plan, Index groups, Run& run,
                     const std::function<bool(Index, Index, int)>& task) {
  std::atomic<bool> has_failed = false;
  run.for_each(groups, [&](Index group, int worker) {
    const Index end = (group + 1) * plan.bundles / groups;
    for (Index b = group * plan.bundles / groups; b < end && !has_failed; ++b)
      if (!task(b, group, worker)) has_failed = true;
  });
  return !has_failed;
}

}  // namespace mf::hmm
