// The scaled recursions on one leg in each vector lane.
#pragma once

#include "core/run.hpp"
#include "hmm/chunks.hpp"

namespace mf::hmm {

// Transitions are raised to this. Messages then stay in the range of a double for the four steps
// between rescalings, and no state is ever lost.
constexpr double least_transition = 1e-30;

// One thread's memory and work.
class Bundle {
 public:
  // Values are [step][stride][lane], and scales [step][lane], as in Kernels::filter.
  using FilterVisitor =
      std::function<void(Lanes, const Chunk&, const double* filtered, const double* scales)>;

  // It can keep the forward pass of `kept` steps.
  Bundle(const Series& series, const Model& model, const Steps& steps, Index kept, Run& run);

  // The two messages, as [state][lane]. They sum to 1 between calls.
  double* predicted() const { return predicted_; }
  double* future() const { return future_; }
  void start_evenly(double* message) const;

  // Moves the prediction on by `count` steps, and adds their log2 likelihood to totals[lane].
  void filter(Lanes at, Index count, double* totals, const FilterVisitor& visit = {});
  // Moves the future back from `count` steps after `at`. It spoils the kept pass.
  void retreat(Lanes at, Index count);
  // The same over the steps that were last filtered, which must all have been kept. With no
  // visitor, it counts for the statistics.
  void smooth(Lanes at, Index count, const Visitor& visit, bool counts_steps);
  // Moves the counts to `statistics`. Its steps are not yet multiplied by the transitions.
  void hand_over(Statistics& statistics);

  // Of the kept pass; states are a vector apart.
  const double* filtered(Index step, int lane) const {
    return filtered_ + step * steps_.stride * lanes_ + lane;
  }

 private:
  // Returns each lane's sum.
  std::array<double, max_lanes> normalise(double* message) const;

  const Series& series_;
  const Steps& steps_;
  Run& run_;
  const Kernels& kernels_ = kernels();
  const int lanes_ = kernels_.lanes;
  ChunkReader reader_;
  std::vector<Chunk> chunks_;
  std::array<double, max_lanes> masses_{};  // of the prediction, before it was last normalised
  Buffer<double> memory_, counts_;
  double *samples_, *densities_, *filtered_, *posteriors_, *scratch_, *scales_, *predicted_,
      *future_;
};

}  // namespace mf::hmm
