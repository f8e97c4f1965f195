// Reversible-jump moves, the exact sampler, and Kato's annealer.
#pragma once

#include "jump/halves.hpp"
#include "sampling/samplers.hpp"

namespace mf::jump {

struct Mixture {
  std::vector<double> weights;
  Gaussians classes;

  Potential potential(double coupling) const;
};

struct Bounds {
  int least, most;
};

// A sampler of labels, weights, parameters and the number of classes.
class JumpSampler : public sampling::Sampler {
 public:
  const Mixture& mixture() const { return mixture_; }
  double log_posterior() const override { return log_likelihood() + log_prior(); }

 protected:
  JumpSampler(Field& field, int classes, double coupling, Bounds bounds, Seed seed)
      : Sampler(field, classes, seed), coupling_(coupling), bounds_(bounds) {}

  // Of the current labels given the weights, and of the weights and parameters. The mixture's
  // weights are counted with the likelihood.
  virtual double log_prior() const = 0;
  // Proposes a split or a merge, aiming at the posterior to the power 1 / temperature.
  void jump(double temperature);

  Mixture mixture_;
  double coupling_;
  Bounds bounds_;

 private:
  double log_likelihood() const;
  double split_probability(int classes) const;
};

// The target is: uniform on the number of classes; Dirichlet(concentration, ...) weights; conjugate
// parameters; and, for the labels, the weights times the unnormalised Potts factor.
class ExactSampler : public JumpSampler {
 public:
  ExactSampler(Field& field, const sampling::Conjugate& prior, double concentration,
               double coupling, Bounds bounds, Seed seed);
  void sweep() override;
  int class_count() const override { return moments_.classes; }

 private:
  double log_prior() const override;

  void draw_empty_classes();

  sampling::Conjugate prior_;
  double concentration_;
};

// Algorithm 1 of the paper: flat priors, the pseudolikelihood of the labels, and parameters by
// moments.
class KatoAnnealer : public JumpSampler {
 public:
  KatoAnnealer(Field& field, double coupling, Bounds bounds, Seed seed);
  void sweep() override;

 private:
  double log_prior() const override;
  void refit();

  double temperature_ = 6;
};

struct KatoFit {
  Mixture mixture;
  std::vector<double> energies;
  std::vector<int> class_counts;
};

// Leaves the labels in the field.
KatoFit anneal_as_kato(Field& field, double coupling, Bounds bounds, int sweeps, Seed seed);

}  // namespace mf::jump
