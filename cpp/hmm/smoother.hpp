// Exact inference on one observed chain. The chain is cut into blocks; the messages at the cuts
// come from the blocks' transfer matrices, after which blocks are independent. So vector lanes and
// threads each take their own, and the forward pass is stored for one bundle at a time.
#pragma once

#include <functional>
#include <vector>

#include "core/gaussian.hpp"
#include "core/random.hpp"
#include "core/run.hpp"
#include "hmm/kernels.hpp"

namespace mf::hmm {

// The first state is uniform.
struct Parameters {
  Gaussians emissions;
  int states = 1;  // a multiple of the classes; state i emits from class i % classes
  std::vector<double> transitions;  // [state][state]
};

// Channel c of step t is values[c * channel_stride + order[t]].
struct Series {
  const double* values;
  int channels;
  Index channel_stride;
  std::span<const std::uint32_t> order;

  double at(int channel, Index step) const {
    return values[channel * channel_stride + order[step]];
  }
};

struct Statistics {
  std::vector<double> counts;  // [state][state]
  Moments moments;
  double log_likelihood = 0;

  Statistics(int states, int classes, int channels)
      : counts(states * states), moments(classes, channels) {}
  Statistics& operator+=(const Statistics& other);
};

class Smoother {
 public:
  // One step of several blocks: lane j is at position first + j * gap, and the posterior of state i
  // there is values[i * stride + j].
  struct Step {
    Index first, gap;
    int lanes, stride;
    const double* values;
  };
  using Visitor = std::function<void(const Step&)>;

  Smoother(const Series& series, Run& run);

  Index size() const { return size_; }

  Statistics expected_statistics(const Parameters& parameters);
  // Returns the log-likelihood. `visit` is called from several threads.
  double posteriors(const Parameters& parameters, const Visitor& visit);
  // Draws the states from their joint posterior, and returns the statistics of that draw.
  Statistics draw(const Parameters& parameters, Seed seed, std::vector<std::uint8_t>& states);

 private:
  Bundle bundle(Index b) const;
  Workspace workspace(int worker);
  // Sets the model, the edge products and the messages at every cut.
  void join_blocks(const Parameters& parameters);
  std::vector<int> draw_cuts(Random& random) const;
  Statistics sum_over_bundles(
      const std::function<void(Index, const Workspace&, Statistics&)>& task);

  const Kernels& kernels_ = kernels();
  Run& run_;
  Index size_, bundles_, blocks_;
  int channels_, steps_;
  Buffer<double> samples_;
  std::vector<Buffer<double>> memory_;  // one for each worker

  Model model_{};
  std::vector<double> transitions_, transposed_, densities_;
  std::vector<double> heads_, tails_;     // [block][state][state]
  std::vector<double> priors_, futures_;  // [cut][state]; cut b is the first step of block b
};

}  // namespace mf::hmm
