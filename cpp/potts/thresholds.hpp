// The best grey-level thresholds, by dynamic programming on a histogram.
#pragma once

#include <vector>

#include "lattice/lattice.hpp"

namespace mf::potts {

// Thresholds minimise
//   sum over classes of (E / (power E*) - balance * n log n) + boundary * sum over cuts of X,
// where n is a class's share of the pixels; E its sum of share * |value - centre|^power, about its
// median (power 1) or mean (power 2); E* the least possible sum of the E; and X the weighted share
// of neighbouring pairs that a cut separates. With (2, 0, 0) they are Otsu's.
struct ThresholdCost {
  int power;
  double balance, boundary;
};

class GreyHistogram {
 public:
  static constexpr int bins = 96;

  // Of these pixels of the first channel, and of their axial neighbours on the lattice.
  GreyHistogram(const ImageView<float>& image, std::span<const Index> pixels,
                const lattice::Lattice& lattice);

  // Rising; none if fewer bins than classes hold pixels.
  std::vector<double> thresholds(int classes, const ThresholdCost& cost) const;

 private:
  // Both of the bins [first, end).
  double share(int first, int end) const { return sums_[0][end] - sums_[0][first]; }
  double scatter(int first, int end, int power) const;

  double low_, width_;
  std::array<double, bins + 1> sums_[3] = {};  // of share * bin^0, bin^1 and bin^2, below each bin
  std::array<double, bins + 1> separated_{};   // X, for a cut below each bin
};

}  // namespace mf::potts
