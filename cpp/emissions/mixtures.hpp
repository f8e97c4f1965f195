// Classes that are Gaussians, or mixtures of them.
#pragma once

#include "core/gaussian.hpp"
#include "emissions/emissions.hpp"

namespace mf::emissions {

// The M-step. With N a component's weight, and sums over each group of `tied` components,
//   mean = (mean_weight prior mean + sum of x) / (mean_weight + N),
//   covariance = (scatter + sum of squares + mean_weight (mean - prior mean)^2) / (count + N).
struct MixtureUpdate {
  bool fits_weights, fits_means, fits_covariances;
  bool is_spherical;
  bool squares_about_old_mean;  // as in hmmlearn's GMMHMM
  int tied;
  std::vector<double> extra_weights;        // [component]
  std::vector<double> means, mean_weights;  // [component][channel]
  std::vector<double> scatters;             // [group], each in the shape of a covariance
  std::vector<double> counts;               // [group][channel]
  std::vector<double> floor;                // the least variance of each channel
};

// Class k has the components from k * mixes on.
class Mixtures : public Emissions {
 public:
  // `covariances` is [component][channel], or [component][channel][channel]. `update` may be null.
  Mixtures(int classes, std::vector<double> weights, std::vector<double> means,
           std::vector<double> covariances, std::shared_ptr<const MixtureUpdate> update);
  explicit Mixtures(const Gaussians& plain);

  void log_densities(const Chunk& chunk, double* densities, double* scratch) const override;
  void add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                double* scratch) const override;
  std::shared_ptr<Emissions> maximised(std::span<const double> sums) const override;
  Index n_sums() const override { return std::ssize(weights) * sums_each_; }
  Index scratch_vectors() const override;

  // About 0, for components that have a whole covariance matrix.
  Moments moments(std::span<const double> sums) const;

  const std::vector<double> weights, means, covariances;

 private:
  const int mixes_ = weights.size() / classes;
  const Index covariance_size_ = covariances.size() / weights.size();
  const bool is_diagonal_ = covariance_size_ == channels;
  const Index sums_each_ = is_diagonal_ ? 3 * channels : class_stride(channels);

  void component_densities(const Chunk& chunk, Index c, double* densities, int stride,
                           double* scratch) const;
  // Fills shares[step][mix][lane], and the class's densities.
  void mix(const Chunk& chunk, int k, double* shares, double* densities, int stride,
           double* scratch) const;
  void add_component(const Chunk& chunk, Index c, const double* weights, int stride, double* sums,
                     double* scratch) const;

  // What component c's sums hold for a channel, or a pair with b <= a.
  struct Sums {
    double weight, a, b, product;
  };
  Sums sums_of(std::span<const double> sums, Index c, int a, int b) const;
  std::vector<double> fitted_means(std::span<const double> sums) const;
  void fit_covariance(std::span<const double> sums, const std::vector<double>& new_means,
                      Index group, std::span<double> covariance) const;

  std::shared_ptr<const MixtureUpdate> update_;
  std::vector<double> table_;  // of each component, for its kernel
};

}  // namespace mf::emissions
