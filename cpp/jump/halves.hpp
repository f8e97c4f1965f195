// The pixels of one class, or of two that might merge, shared out between two labels.
#pragma once

#include "lattice/field.hpp"

namespace mf::jump {

using lattice::Field, lattice::Potential, lattice::Site;

class Halves {
 public:
  // The halves start as classes a and b. To split a class, give it as both.
  Halves(Field& field, const Moments& all, int a, int b);

  // One vectorised ICM sweep under two classes. Pixels of other classes count as no neighbours.
  // If `values` ([channel][site]) is not null, it is judged in place of the field's.
  void icm(const Potential& two, const float* values = nullptr);
  // One Gibbs scan; returns the log probability of its outcome. If `random` is null, the outcome is
  // the field's own division between a and b.
  double scan(const Potential& two, Random* random);

  double cut_weight() const;
  // About `size` of the pixels, as rows of `values` ([channel][site]).
  std::vector<double> sample(const float* values, Index size) const;
  // Gives the field's pixels the classes `first` and `second`.
  void commit(int first, int second) const;

  Moments moments;  // of the two halves

 private:
  // As Lattice::for_each_batch, but only over the chunks that hold these pixels.
  template <class Visit>
  void for_each_batch(Visit visit) const;

  Field& field_;
  int a_;
  Buffer<std::uint8_t> labels_;          // 1 or 2, and 0 elsewhere
  Buffer<Site> chunks_;                  // room for a full batch each
  std::vector<lattice::Batch> batches_;  // by the lattice's numbers
};

// Eq. 30: the probability of proposing to merge each ordered pair, as [class][class]. It falls with
// their symmetric Mahalanobis distance.
std::vector<double> merge_probabilities(const Gaussians& classes);

}  // namespace mf::jump
