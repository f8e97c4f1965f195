// The three Gibbs samplers of Subakan's paper. All leave invariant
//   p(z | x) ~ partition prior(z) * exp(-coupling * unequal pairs) * classes' marginal likelihoods.
#pragma once

#include "lattice/field.hpp"
#include "sampling/conjugate.hpp"

namespace mf::sampling {

using lattice::Field, lattice::Site, lattice::Stencil;

struct Target {
  Conjugate prior;
  double coupling;
  double alpha;  // Dirichlet(alpha / classes, ...) or, if infinite, the Chinese restaurant's
  int classes;   // if infinite, the most that may be occupied
  bool infinite;

  double log_posterior(const Field& field, const Moments& moments) const;
};

// Starts from the field's labels, and keeps its state there.
class Sampler {
 public:
  virtual ~Sampler() = default;
  virtual void sweep() = 0;
  virtual double log_posterior() const = 0;
  // Those that hold pixels, unless the model counts empty ones too.
  virtual int class_count() const;
  // Of the current classes, some of which may be empty.
  const Moments& moments() const { return moments_; }

  // Proposed and accepted splits, then merges, in a sampler that has such moves.
  std::array<Index, 4> moves{};

 protected:
  Sampler(Field& field, int classes, Seed seed)
      : field_(field), random_(seed), moments_(field.moments(classes)) {}

  Field& field_;
  Random random_;
  Moments moments_;
};

// The logarithms of weights drawn from Dirichlet(concentration + each class's count).
std::vector<double> draw_log_weights(const Moments& moments, double concentration, Random& random);

// Algorithm 1: weights and parameters, then a vectorised sweep of the labels. Finite only.
class RegularGibbs : public Sampler {
 public:
  RegularGibbs(Field& field, const Target& target, Seed seed)
      : Sampler(field, target.classes, seed), target_(target) {}
  void sweep() override;
  double log_posterior() const override { return target_.log_posterior(field_, moments_); }

 private:
  Target target_;
};

// Algorithms 2 and 3. Each site's update changes the next one's, so this is serial.
class CollapsedGibbs : public Sampler {
 public:
  CollapsedGibbs(Field& field, const Target& target, Seed seed);
  void sweep() override;
  double log_posterior() const override { return target_.log_posterior(field_, moments_); }

 private:
  struct Class {
    Predictive predictive;
    double joining, staying;  // log prior weights, for an outsider and for a member
  };
  double log_weight(double count) const;
  void refresh(int k);
  void update(Site site, const Stencil& stencil);

  Target target_;
  std::vector<Class> classes_;
  Predictive empty_;
  std::vector<int> options_;  // every class if finite, else the occupied ones
  int vacant_;                // an empty class of the infinite mixture, or -1
  std::vector<double> support_;
};

}  // namespace mf::sampling
