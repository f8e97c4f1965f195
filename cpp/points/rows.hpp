// Rows of a regression, collapsed as they are built, so memory does not grow with the grid.
#pragma once

#include <vector>

#include "core/array.hpp"

namespace mf::points {

class Rows {
 public:
  static constexpr Index max_values = Index(1) << 27;

  // A row is its total weight, the weighted sums of x, y and z, and those of its statistics.
  explicit Rows(int terms) : width(4 + terms) {}

  // The row with this key, which is a hash of whatever makes rows differ; new rows are zero.
  double* at(std::uint64_t key) {
    Index slot = key >> shift_;
    for (; slots_[slot] >= 0; slot = (slot + 1) & (slots_.size() - 1))
      if (keys_[slots_[slot]] == key) return &values[Index(slots_[slot]) * width];
    return insert(key, slot);
  }

  Rows& operator+=(const Rows& other);
  Index size() const { return keys_.size(); }

  int width;
  std::vector<double> values;

 private:
  double* insert(std::uint64_t key, Index slot);

  int shift_ = 58;
  std::vector<std::int32_t> slots_ = std::vector<std::int32_t>(64, -1);
  std::vector<std::uint64_t> keys_;
};

// Well-spread bits for building keys (the finaliser of SplitMix64).
inline std::uint64_t scramble(std::uint64_t x) {
  x += 0x9E3779B97F4A7C15;
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
  x = (x ^ x >> 27) * 0x94D049BB133111EB;
  return x ^ x >> 31;
}

}  // namespace mf::points
