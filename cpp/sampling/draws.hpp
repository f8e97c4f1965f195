// Runs samplers side by side and records their draws.
#pragma once

#include "sampling/samplers.hpp"

namespace mf::sampling {

struct Schedule {
  int classes;  // the largest label that a start may hold
  Index burn_in, draws;
  // Whether each draw's classes are numbered by rising mean. If not, a whole chain is renumbered at
  // once, so that its labels remain exact draws.
  bool sort_each_draw;
  Seed seed;
};

struct Record {
  std::vector<int> classes;  // occupied, for each draw of each chain
  std::vector<double> log_posterior;
  std::array<Index, 4> moves{};  // as Sampler::moves, over all chains
};

using MakeSampler = std::function<std::unique_ptr<Sampler>(Field&, Seed)>;

// `starts` is [chain][pixel], and `labels` receives [chain][draw][pixel].
Record record_draws(Field& field, std::span<const std::uint8_t> starts, const Schedule& schedule,
                    const MakeSampler& make, std::uint8_t* labels);

}  // namespace mf::sampling
