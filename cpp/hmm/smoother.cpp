#include "hmm/smoother.hpp"

#include <algorithm>
#include <numeric>

namespace mf::hmm {
namespace {

// A bundle's forward pass then fits the second-level cache. At a power of two, the lanes' pixels
// would share cache sets.
constexpr int max_steps = 1000;
// Messages then stay within the range of a double for four steps between rescalings.
constexpr double least_transition = 1e-30;

void normalise(std::span<double> weights) {
  const double total = std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight /= total;
}

}  // namespace

Statistics& Statistics::operator+=(const Statistics& other) {
  for (Index i = 0; i < std::ssize(counts); ++i) counts[i] += other.counts[i];
  moments += other.moments;
  log_likelihood += other.log_likelihood;
  return *this;
}

Smoother::Smoother(const Series& series, Run& run)
    : run_(run), size_(series.order.size()), channels_(series.channels), memory_(run.threads()) {
  require(size_ > 0, "the chain is empty");
  const int lanes = kernels_.lanes;
  bundles_ = ceil_div(size_, lanes * max_steps);
  blocks_ = bundles_ * lanes;
  steps_ = ceil_div(size_, blocks_);
  samples_ = Buffer<double>(blocks_ * steps_ * channels_);
  run.for_each(bundles_, [&](Index b, int) {
    double* samples = &samples_[b * lanes * steps_ * channels_];
    for (int lane = 0; lane < lanes; ++lane) {
      const Index first = (b * lanes + lane) * steps_;
      for (int c = 0; c < channels_; ++c)
        for (Index t = 0; t < std::min<Index>(steps_, size_ - first); ++t)
          samples[(t * channels_ + c) * lanes + lane] = series.at(c, first + t);
    }
  });
}

Bundle Smoother::bundle(Index b) const {
  const Index first = b * kernels_.lanes * steps_;
  return {&samples_[first * channels_], steps_, double(size_ - first)};
}

Workspace Smoother::workspace(int worker) {
  const Index S = model_.states, K = model_.classes, lanes = kernels_.lanes;
  const Index emissions = steps_ * K * lanes, filtered = steps_ * S * lanes;
  const Index scratch = ((2 * chunk_steps + S) * S + K * class_stride(channels_)) * lanes;
  const Index size = emissions + filtered + S * lanes + scratch;
  if (memory_[worker].size() < size) memory_[worker] = Buffer<double>(size);
  double* data = memory_[worker].data();
  return {data, data + emissions, data + emissions + filtered, data + size - scratch};
}

void Smoother::join_blocks(const Parameters& parameters) {
  const int S = parameters.states, lanes = kernels_.lanes;
  require(S > 0 && S <= max_states && S % parameters.emissions.classes == 0 &&
              std::ssize(parameters.transitions) == S * S &&
              parameters.emissions.channels == channels_,
          "the parameters do not fit the chain");
  transitions_.resize(S * S);
  transposed_.resize(S * S);
  for (int i = 0; i < S; ++i)
    for (int j = 0; j < S; ++j)
      transitions_[i * S + j] = transposed_[j * S + i] =
          std::max(parameters.transitions[i * S + j], least_transition);
  densities_ = parameters.emissions.density_table();
  model_ = {S,
            parameters.emissions.classes,
            channels_,
            transitions_.data(),
            transposed_.data(),
            densities_.data()};

  heads_.resize(blocks_ * S * S);
  tails_.resize(blocks_ * S * S);
  run_.for_each(bundles_, [&](Index b, int worker) {
    double *heads = &heads_[b * lanes * S * S], *tails = &tails_[b * lanes * S * S];
    const Workspace work = workspace(worker);
    if (kernels_.edge_products(model_, bundle(b), true, work, heads))
      std::copy_n(heads, lanes * S * S, tails);
    else
      kernels_.edge_products(model_, bundle(b), false, work, tails);
  });

  priors_.assign((blocks_ + 1) * S, 0);
  futures_.assign((blocks_ + 1) * S, 0);
  std::fill_n(priors_.begin(), S, 1.0 / S);
  std::fill_n(futures_.end() - S, S, 1.0);
  for (Index ahead = 0, back = blocks_ - 1; back >= 0; ++ahead, --back) {
    for (int i = 0; i < S; ++i)
      for (int j = 0; j < S; ++j) {
        priors_[(ahead + 1) * S + j] += priors_[ahead * S + i] * tails_[(ahead * S + i) * S + j];
        futures_[back * S + i] += heads_[(back * S + i) * S + j] * futures_[(back + 1) * S + j];
      }
    normalise(std::span(priors_).subspan((ahead + 1) * S, S));
    normalise(std::span(futures_).subspan(back * S, S));
  }
}

Statistics Smoother::sum_over_bundles(
    const std::function<void(Index, const Workspace&, Statistics&)>& task) {
  // Fixed groups, added in order: the sum is the same at any thread count.
  const Index groups = std::min<Index>(bundles_, 256);
  Statistics total(model_.states, model_.classes, channels_);
  std::vector<Statistics> parts(groups, total);
  run_.for_each(groups, [&](Index group, int worker) {
    for (Index b = group; b < bundles_; b += groups) {
      run_.poll();
      task(b, workspace(worker), parts[group]);
    }
  });
  for (const Statistics& part : parts) total += part;
  return total;
}

Statistics Smoother::expected_statistics(const Parameters& parameters) {
  join_blocks(parameters);
  const int S = model_.states, lanes = kernels_.lanes;
  Statistics total = sum_over_bundles([&](Index b, const Workspace& work, Statistics& part) {
    part.log_likelihood += kernels_.filter(model_, bundle(b), &priors_[b * lanes * S], work);
    kernels_.smooth(model_, bundle(b), &futures_[(b * lanes + 1) * S], work, part.counts.data(),
                    part.moments.values.data());
  });
  for (int i = 0; i < S * S; ++i) total.counts[i] *= transitions_[i];
  return total;
}

double Smoother::posteriors(const Parameters& parameters, const Visitor& visit) {
  join_blocks(parameters);
  const int S = model_.states, lanes = kernels_.lanes;
  const auto task = [&](Index b, const Workspace& work, Statistics& part) {
    part.log_likelihood += kernels_.filter(model_, bundle(b), &priors_[b * lanes * S], work);
    kernels_.smooth(model_, bundle(b), &futures_[(b * lanes + 1) * S], work, nullptr, nullptr);
    for (Index t = 0, first = b * lanes * steps_; t < steps_ && first < size_; ++t, ++first) {
      const int real = first + lanes * steps_ <= size_
                           ? lanes
                           : std::min<Index>(lanes, ceil_div(size_ - first, steps_));
      visit({first, steps_, real, lanes, work.filtered + t * S * lanes});
    }
  };
  return sum_over_bundles(task).log_likelihood;
}

// The states at the cuts form a Markov chain of their own, drawn here from the end.
std::vector<int> Smoother::draw_cuts(Random& random) const {
  const int S = model_.states;
  std::vector<int> cuts(blocks_ + 1);
  std::vector<double> weights(S);
  cuts[blocks_] = random.choose(std::span(priors_).last(S));
  for (Index b = blocks_ - 1; b >= 0; --b) {
    for (int i = 0; i < S; ++i)
      weights[i] = priors_[b * S + i] * heads_[(b * S + i) * S + cuts[b + 1]];
    cuts[b] = random.choose(weights);
  }
  return cuts;
}

Statistics Smoother::draw(const Parameters& parameters, Seed seed,
                          std::vector<std::uint8_t>& states) {
  join_blocks(parameters);
  const int S = model_.states, lanes = kernels_.lanes;
  Random cut_random(seed);
  const std::vector<int> cuts = draw_cuts(cut_random);
  states.resize(size_);
  return sum_over_bundles([&](Index b, const Workspace& work, Statistics& part) {
    part.log_likelihood += kernels_.filter(model_, bundle(b), &priors_[b * lanes * S], work);
    std::vector<double> known(lanes * S), weights(S);
    for (int lane = 0; lane < lanes; ++lane) known[lane * S + cuts[b * lanes + lane]] = 1;
    kernels_.filter(model_, bundle(b), known.data(), work);

    Random random(seed, 1, b);
    std::vector<int> next(&cuts[b * lanes + 1], &cuts[b * lanes + 1] + lanes);
    for (int t = steps_ - 1; t >= 0; --t)
      for (int lane = 0; lane < lanes; ++lane) {
        for (int i = 0; i < S; ++i)
          weights[i] = work.filtered[(t * S + i) * lanes + lane] * transposed_[next[lane] * S + i];
        const int state = random.choose(weights);
        const Index position = (b * lanes + lane) * steps_ + t;
        if (position + 1 < size_) ++part.counts[state * S + next[lane]];
        if (position < size_) {
          states[position] = state;
          part.moments.add(state % model_.classes, bundle(b).samples + t * channels_ * lanes + lane,
                           lanes);
        }
        next[lane] = state;
      }
  });
}

}  // namespace mf::hmm
