#include "points/rows.hpp"

namespace mf::points {

double* Rows::insert(std::uint64_t key, Index slot) {
  if (std::ssize(values) > max_values) throw std::bad_alloc();
  slots_[slot] = keys_.size();
  keys_.push_back(key);
  values.resize(values.size() + width);
  if (2 * keys_.size() > slots_.size()) {
    slots_.assign(2 * slots_.size(), -1);
    --shift_;
    for (Index row = 0; row < size(); ++row) {
      for (slot = keys_[row] >> shift_; slots_[slot] >= 0;) slot = (slot + 1) & (slots_.size() - 1);
      slots_[slot] = row;
    }
  }
  return &values[values.size() - width];
}

Rows& Rows::operator+=(const Rows& other) {
  for (Index row = 0; row < other.size(); ++row) {
    double* sums = at(other.keys_[row]);
    for (int i = 0; i < width; ++i) sums[i] += other.values[row * width + i];
  }
  return *this;
}

}  // namespace mf::points
