#include "sampling/draws.hpp"

#include <numeric>

#include "core/math.hpp"

namespace mf::sampling {

using namespace lattice;

namespace {

// Empty classes come last.
void number_by_mean(const Moments& moments, std::span<std::uint8_t> labels) {
  std::vector<int> order(moments.classes);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int k) {
    return moments.count(k) > 0.5 ? moments.of(k)[1] / moments.count(k) : infinity;
  });
  std::uint8_t names[256] = {};
  for (int rank = 0; rank < moments.classes; ++rank) names[order[rank] + 1] = rank + 1;
  for (std::uint8_t& label : labels) label = names[label];
}

}  // namespace

Record record_draws(Field& field, std::span<const std::uint8_t> starts, const Schedule& schedule,
                    const MakeSampler& make, std::uint8_t* labels) {
  require(schedule.classes > 0 && schedule.classes <= max_classes, "too many classes");
  const Index n = field.image.size(), chains = starts.size() / n, draws = schedule.draws;
  Record record{std::vector<int>(chains * draws), std::vector<double>(chains * draws), {}};
  std::vector<std::array<Index, 4>> moves(chains);
  std::atomic<Index> sweeps = 0;

  const auto run_chain = [&](Field& state, Index chain, bool reports) {
    state.set_labels(&starts[chain * n], schedule.classes);
    const std::unique_ptr<Sampler> sampler = make(state, Random(schedule.seed, chain).seed());
    Moments pooled(schedule.classes, field.image.channels);
    for (Index draw = -schedule.burn_in; draw < draws; ++draw) {
      if (draw == 0) sampler->moves = {};
      sampler->sweep();
      const double share = double(++sweeps) / (chains * (schedule.burn_in + draws));
      if (reports) field.run.report(share);
      if (draw < 0) continue;
      const Index row = chain * draws + draw;
      const Moments& moments = sampler->moments();
      state.get_labels(labels + row * n);
      if (schedule.sort_each_draw)
        number_by_mean(moments, {labels + row * n, std::size_t(n)});
      else
        pooled += moments;
      record.classes[row] = sampler->class_count();
      record.log_posterior[row] = sampler->log_posterior();
    }
    if (!schedule.sort_each_draw)
      number_by_mean(pooled, {labels + chain * draws * n, std::size_t(draws * n)});
    moves[chain] = sampler->moves;
  };

  if (chains == 1) {
    run_chain(field, 0, true);
  } else {
    field.run.for_each(chains, [&](Index chain, int worker) {
      Run serial(&field.run);
      Field state(field.lattice, field.image, serial);
      run_chain(state, chain, worker == 0);
    });
  }
  for (const auto& counts : moves)
    for (int i = 0; i < 4; ++i) record.moves[i] += counts[i];
  return record;
}

}  // namespace mf::sampling
