// The mean-field approximation q to a field's posterior.
#pragma once

#include "lattice/field.hpp"

namespace mf::lattice {

class MeanField {
 public:
  // q starts at 0, so the first colour of the first sweep sees the data alone.
  MeanField(Field& field, int classes);

  void start_from_labels();
  // One round of coordinate ascent. Returns the share of all probability that moved, and sets
  // `moments` to the expected ones if it is not null.
  double sweep(const Potential& potential, Moments* moments = nullptr);
  // Maximises the pseudolikelihood of q by Newton's method, from the potential's coupling.
  double estimate_coupling(const Potential& potential) const;

  void store_labels();
  // As [pixel][class].
  void get_probabilities(float* pixels) const;
  float at(int k, Site site) const { return q_[k * field_.lattice.sites() + site]; }

 private:
  Field& field_;
  int classes_;
  Buffer<float> q_;  // [class][site]
  std::vector<Buffer<float>> scratch_;
};

// From the field's labels to the most probable ones near them, by a fixed number of sweeps.
void settle_labels(Field& field, const Potential& potential, int sweeps);

}  // namespace mf::lattice
