// Weighted windows, gathered from many sequences so that their letters are counted in one loop.
#pragma once

#include "motifs/sequences.hpp"

namespace mf::motifs {

class Selection {
 public:
  // As Kernels::select.
  void add(const float* values, Index count, float threshold, Index first = 0, float scale = 1) {
    if (std::ssize(places_) < size_ + count + padding) {
      places_.resize(size_ + count + 8 * padding);
      weights_.resize(places_.size());
    }
    size_ +=
        kernels_.select(values, count, threshold, first, scale, &places_[size_], &weights_[size_]);
  }

  Index size() const { return size_; }
  std::span<const std::uint32_t> places() const { return std::span(places_).first(size_); }
  void clear() { size_ = 0; }

  // Adds the letters of the windows, placed in the whole text, as they read on `strand`; and
  // forgets them.
  void count(const Corpus& corpus, int strand, Matrix& counts) {
    Matrix own(counts.width, counts.alphabet);
    // The kernel sums in single precision.
    for (Index first = 0; first < size_; first += batch)
      kernels_.count_columns(corpus.windows(0, counts.width), counts.alphabet, &places_[first],
                             &weights_[first], std::min(batch, size_ - first), own[0]);
    if (strand) std::ranges::reverse(own.values);
    counts += own;
    clear();
  }

  static constexpr Index batch = 1024;

 private:
  const Kernels& kernels_ = kernels();
  std::vector<std::uint32_t> places_;
  std::vector<float> weights_;
  Index size_ = 0;
};

}  // namespace mf::motifs
