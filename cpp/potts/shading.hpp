// A smooth gain that multiplies the image: x = gain(position) * class mean + noise.
#pragma once

#include "lattice/mean_field.hpp"

namespace mf::potts {

using lattice::Field, lattice::MeanField, lattice::Potential, lattice::Site, lattice::Strip;

class Shading {
 public:
  // The gain is a polynomial of the given total degree. zero[c] is the standardised value of no
  // light in channel c, and `sample` lists the pixels that it is fitted to.
  Shading(Field& field, int degree, std::vector<double> zero, std::span<const std::int64_t> sample);

  // Refits the gain by weighted least squares, and divides the field's values by it. With
  // `normalise` its mean is 1, and the classes take up the overall level.
  using Membership = std::function<float(int k, Site site)>;
  void update(const Membership& membership, const Gaussians& classes, bool normalise);
  void update(const MeanField& q, const Gaussians& classes, bool normalise) {
    update([&](int k, Site site) { return q.at(k, site); }, classes, normalise);
  }
  // A first gain that needs no labels, from the differences between nearby pixels.
  void start_from_differences();
  void get_gain(float* pixels) const;
  Index pixels() const { return field_.image.size(); }

 private:
  double coordinate(int axis, Index index) const { return (index - centre_[axis]) / radius_[axis]; }
  void append_terms(const Shape& place, std::vector<double>& terms) const;
  void apply();
  void gain_along(const Strip& strip, float* gain) const;

  Field& field_;
  int degree_;
  std::vector<double> zero_;
  std::array<double, 3> centre_, radius_;
  std::vector<Shape> powers_, places_;
  std::vector<Index> pixels_;
  std::vector<Site> sites_;
  std::vector<double> terms_;  // [sample][term]
  std::vector<double> coefficients_;
};

}  // namespace mf::potts
