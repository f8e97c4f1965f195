#include "hmm/bundle.hpp"

#include <cmath>
#include <utility>

namespace mf::hmm {

Bundle::Bundle(const Series& series, const Model& model, const Steps& steps, Index kept, Run& run)
    : series_(series),
      steps_(steps),
      run_(run),
      reader_(series, model, -std::log2(model.states)),
      chunks_(kept / chunk_steps) {
  const std::pair<double**, Index> arrays[] = {{&samples_, kept * series.channels},
                                               {&densities_, kept * steps.classes},
                                               {&filtered_, kept * steps.stride},
                                               {&posteriors_, chunk_steps * steps.stride},
                                               {&scratch_, chunk_steps * steps.stride},
                                               {&scales_, chunk_steps},
                                               {&predicted_, steps.states},
                                               {&future_, steps.states}};
  Index size = 0;
  for (const auto& [array, vectors] : arrays) size += vectors * lanes_;
  memory_ = Buffer<double>::unset(size);
  double* next = memory_.data();
  for (const auto& [array, vectors] : arrays) *array = std::exchange(next, next + vectors * lanes_);
}

void Bundle::start_evenly(double* message) const {
  std::fill_n(message, steps_.states * lanes_, 1.0 / steps_.states);
}

std::array<double, max_lanes> Bundle::normalise(double* message) const {
  std::array<double, max_lanes> sums{};
  for (int lane = 0; lane < lanes_; ++lane) {
    for (int i = 0; i < steps_.states; ++i) sums[lane] += message[i * lanes_ + lane];
    const double factor = 1 / sums[lane];
    for (int i = 0; i < steps_.states; ++i) message[i * lanes_ + lane] *= factor;
  }
  return sums;
}

void Bundle::filter(Lanes at, Index count, double* totals, const FilterVisitor& visit) {
  const bool keeps = count <= std::ssize(chunks_) * chunk_steps;
  double* last_scales = scales_ + (chunk_steps - 1) * lanes_;
  std::copy_n(totals, lanes_, last_scales);
  for (Index t = 0; t < count; t += chunk_steps) {
    if (t % 1024 == 0) run_.poll();
    const Index place = keeps ? t : 0;
    double* densities = densities_ + place * steps_.classes * lanes_;
    double* filtered = filtered_ + place * steps_.stride * lanes_;
    Chunk& chunk = chunks_[place / chunk_steps];
    chunk = reader_.read(at + t, samples_ + place * series_.channels * lanes_, densities);
    kernels_.filter(steps_, chunk.ends, densities, predicted_, filtered, scales_);
    if (visit) visit(at + t, chunk, filtered, scales_);
  }
  masses_ = normalise(predicted_);
  for (int lane = 0; lane < lanes_; ++lane)
    totals[lane] = last_scales[lane] + std::log2(masses_[lane]);
}

void Bundle::retreat(Lanes at, Index count) {
  for (Index t = count - chunk_steps; t >= 0; t -= chunk_steps) {
    if (t % 1024 == 0) run_.poll();
    const Chunk chunk = reader_.read(at + t, samples_, densities_);
    kernels_.retreat(steps_, chunk.ends, densities_, future_, scratch_);
  }
  normalise(future_);
}

void Bundle::smooth(Lanes at, Index count, const Visitor& visit, bool counts_steps) {
  const Index S = steps_.states;
  const int stride = steps_.stride;
  if (counts_steps && !counts_.size()) counts_ = Buffer<double>(S * S * lanes_);
  // With the forward pass's scales, this one normalisation holds at every step.
  for (int lane = 0; lane < lanes_; ++lane) {
    double total = 0;
    for (Index i = lane; i < S * lanes_; i += lanes_) total += future_[i] * predicted_[i];
    for (Index i = lane; i < S * lanes_; i += lanes_) future_[i] /= total * masses_[lane];
  }
  for (Index t = count - chunk_steps; t >= 0; t -= chunk_steps) {
    const Chunk& chunk = chunks_[t / chunk_steps];
    kernels_.smooth(steps_, chunk.ends, densities_ + t * steps_.classes * lanes_, filtered(t, 0),
                    future_, posteriors_, counts_steps ? counts_.data() : nullptr, scratch_);
    if (!visit) reader_.count(chunk, posteriors_, stride);
    for (int lane = 0; visit && lane < lanes_ && at[lane] + t < series_.size(); ++lane) {
      const int real = std::min<Index>(chunk_steps, series_.size() - at[lane] - t);
      visit({at[lane] + t, real, posteriors_ + lane, stride * lanes_, lanes_});
    }
  }
  normalise(future_);
}

void Bundle::hand_over(Statistics& statistics) {
  reader_.hand_over(statistics);
  for (Index i = 0; i < counts_.size() / lanes_; ++i)
    for (int lane = 0; lane < lanes_; ++lane)
      statistics.steps[i] += std::exchange(counts_[i * lanes_ + lane], 0);
}

}  // namespace mf::hmm
