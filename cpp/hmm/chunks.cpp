#include "hmm/chunks.hpp"

#include <bit>
#include <utility>

#include "core/math.hpp"

namespace mf::hmm {

StepTable::StepTable(const Model& model, double (*convert)(double))
    : transitions_(model.transitions.size()), transposed_(transitions_) {
  const int S = model.states;
  for (int i = 0; i < S; ++i) {
    class_of_.push_back(i % model.classes());
    for (int j = 0; j < S; ++j)
      transitions_[i * S + j] = transposed_[j * S + i] = convert(model.transitions[i * S + j]);
  }
  steps = {S, model.classes(), S | 1, class_of_.data(), transitions_.data(), transposed_.data()};
}

ChunkReader::ChunkReader(const Series& series, const Model& model, double log2_restart)
    : series_(series),
      model_(model),
      starts_(model.classes()),
      scratch_(Buffer<double>::unset(model.emissions->scratch_vectors() * lanes_)) {
  for (double p : model.start)
    log_start_.push_back(std::log2(p * model.classes() / model.states) - log2_restart);
}

Chunk ChunkReader::read(Lanes at, double* samples, double* densities) {
  const int K = model_.classes(), d = series_.channels, lanes = lanes_;
  const Index n = series_.size();
  const bool has_gaps = kernels_.gather(series_.rows.data(), n, d, at.first, at.gap, samples);
  Chunk chunk{{samples, d, has_gaps}, {}, {}};
  model_.emissions->log_densities(chunk, densities, scratch_.data());
  const bool is_plain = series_.sequences() == 1 && series_.known.empty();
  if (is_plain && at.first > 0 && at[lanes - 1] + chunk_steps < n) return chunk;

  for (int lane = 0; lane < lanes; ++lane) {
    const Index first = at[lane];
    const std::uint32_t starts = series_.starts_from(first);
    const bool is_inside = first >= 0 && first + chunk_steps < n;
    if (is_inside && !starts && series_.known.empty()) continue;
    chunk.firsts[lane] = starts;
    for (std::uint16_t bits = (starts | (is_inside ? 0 : series_.padding_from(first))) >> 1; bits;
         bits &= bits - 1)
      chunk.ends.last[std::countr_zero(bits)] |= 1 << lane;
    for (std::uint16_t bits = starts; bits; bits &= bits - 1)
      for (int k = 0; k < K; ++k)
        densities[(std::countr_zero(bits) * K + k) * lanes + lane] += log_start_[k];
    for (Index t = std::max<Index>(-first, 0);
         !series_.known.empty() && t < std::min<Index>(chunk_steps, n - first); ++t)
      for (int k = 0, known = series_.known[first + t]; known >= 0 && k < K; ++k)
        if (k != known) densities[(t * K + k) * lanes + lane] = -infinity;
  }
  return chunk;
}

void ChunkReader::count(const Chunk& chunk, double* posteriors, int stride) {
  const Emissions& emissions = *model_.emissions;
  const int K = emissions.classes, lanes = lanes_;
  for (int first = K; first < model_.states; first += K)
    for (int t = 0; t < chunk_steps; ++t) {
      double* __restrict classes = posteriors + t * stride * lanes;
      const double* __restrict others = classes + first * lanes;
      for (int i = 0; i < K * lanes; ++i) classes[i] += others[i];
    }
  for (int lane = 0; lane < lanes; ++lane)
    for (std::uint16_t bits = chunk.firsts[lane]; bits; bits &= bits - 1)
      for (int k = 0; k < K; ++k)
        starts_[k] += posteriors[(std::countr_zero(bits) * stride + k) * lanes + lane];
  if (!sums_.size()) sums_ = Buffer<double>(emissions.n_sums() * emissions.sum_lanes());
  emissions.add_sums(chunk, posteriors, stride, sums_.data(), scratch_.data());
}

void ChunkReader::hand_over(Statistics& statistics) {
  const int lanes = model_.emissions->sum_lanes();
  for (Index i = 0, count = sums_.size() / lanes; i < count; ++i)
    for (int lane = 0; lane < lanes; ++lane)
      statistics.sums[i] += std::exchange(sums_[i * lanes + lane], 0);
  for (int k = 0; k < model_.classes(); ++k) statistics.starts[k] += std::exchange(starts_[k], 0);
}

}  // namespace mf::hmm
