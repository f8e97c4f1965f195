#include "hmm/viterbi.hpp"

#include <numeric>

#include "core/math.hpp"
#include "hmm/plan.hpp"

namespace mf::hmm {
namespace {

// One attempt, under one plan. Each leg traces its path back from a guess at its last state, and
// `join` then mends the ends.
class Decoder {
 public:
  Decoder(const Series& series, const Model& model, const Steps& steps, const Plan& plan,
          std::span<std::int64_t> path, Run& run)
      : series_(series),
        model_(model),
        steps_(steps),
        plan_(plan),
        path_(path),
        run_(run),
        S_(model.states),
        cuts_(plan, S_, true),
        totals_(plan.bundles * plan.lanes),
        pointers_(Buffer<std::uint16_t>::unset(totals_.size() * plan.leg() * S_)) {}

  bool attempt() {
    const auto task = [&](Index b, Index, int) { return run_bundle(b); };
    if (!for_each_bundle(plan_, std::min<Index>(plan_.bundles, 64), run_, task) ||
        !cuts_.agree(1, plan_.legs))
      return false;
    join();
    return true;
  }

  double log2_probability() const { return std::reduce(totals_.begin(), totals_.end()); }

 private:
  std::uint16_t* pointers(Index b, Index step) const {
    return &pointers_[(b * plan_.leg() + step) * S_ * plan_.lanes];
  }

  // Moves each lane's largest entry to its total.
  void level(double* message, double* total) const {
    for (int lane = 0, lanes = plan_.lanes; lane < lanes; ++lane) {
      double top = -infinity;
      for (int i = 0; i < S_; ++i) top = std::max(top, message[i * lanes + lane]);
      for (int i = 0; top > -infinity && i < S_; ++i) message[i * lanes + lane] -= top;
      total[lane] += top;
    }
  }

  bool run_bundle(Index b) {
    const int lanes = plan_.lanes, chunk = chunk_steps * lanes;
    const Lanes at = plan_.bundle(b);
    ChunkReader reader(series_, model_, 0);
    const Buffer<double> memory((2 * S_ + 1) * lanes + (series_.channels + S_) * chunk);
    double *message = memory.data(), *scratch = message + S_ * lanes, *total = scratch + S_ * lanes;
    double *samples = total + lanes, *densities = samples + series_.channels * chunk;
    for (Index t = -plan_.warm_up; t < plan_.leg(); t += chunk_steps) {
      if (t % 256 == 0) {
        run_.poll();
        level(message, total);
      }
      if (t == 0) {
        cuts_.guess(b * lanes, message);
        std::fill_n(total, lanes, 0);
      }
      const Ends ends = reader.read(at + t, samples, densities).ends;
      kernels().maximise(steps_, ends, densities, message, total,
                         pointers(b, std::max<Index>(t, 0)), scratch);
    }
    level(message, total);
    cuts_.reach(b * lanes + 1, message);
    std::copy_n(total, lanes, &totals_[b * lanes]);
    if (!cuts_.agree(b * lanes + 1, (b + 1) * lanes)) return false;
    trace(b, message);
    return true;
  }

  void trace(Index b, const double* message) {
    const Index lanes = plan_.lanes, n = series_.size();
    const Lanes at = plan_.bundle(b);
    Index states[max_lanes] = {};
    for (Index i = 0; i < S_ * lanes; ++i)
      if (message[i] == 0) states[i % lanes] = i / lanes;
    std::int64_t* __restrict path = path_.data();
    for (Index t = plan_.leg() - 1; t >= 0; --t) {
      const std::uint16_t* from = pointers(b, t);
      for (Index lane = 0, place = at.first + t; lane < lanes; ++lane, place += at.gap) {
        states[lane] = from[states[lane] * lanes + lane];
        if (place < n) path[place] = states[lane];
      }
    }
  }

  void join() {
    const Index lanes = plan_.lanes;
    for (Index leg = plan_.legs - 2; leg >= 0; --leg) {
      std::int64_t* path = &path_[leg * plan_.leg()];
      for (Index t = plan_.leg() - 1; t >= 0; --t) {
        const int state = pointers(leg / lanes, t)[path[t + 1] * lanes + leg % lanes];
        if (state == path[t]) break;
        path[t] = state;
      }
    }
  }

  const Series& series_;
  const Model& model_;
  const Steps& steps_;
  const Plan& plan_;
  std::span<std::int64_t> path_;
  Run& run_;
  const int S_;
  Cuts cuts_;
  std::vector<double> totals_;      // each leg's part of the log2 probability
  Buffer<std::uint16_t> pointers_;  // [bundle][step][state][lane]
};

}  // namespace

double viterbi(const Series& series, const Model& model, std::span<std::int64_t> path, Run& run) {
  series.check(model);
  require(std::ssize(path) == series.size(), "the path does not fit the series");
  const StepTable table(model, [](double x) { return std::log2(x); });
  Index warm_up = first_warm_up;
  double total = 0;
  until_cuts_agree(series.size(), model.states, warm_up, [&](const Plan& plan) {
    Decoder decoder(series, model, table.steps, plan, path, run);
    if (!decoder.attempt()) return false;
    total = std::numbers::ln2 * decoder.log2_probability();
    return true;
  });
  return total + series.log_constant(*model.emissions, 0, series.sequences());
}

}  // namespace mf::hmm
