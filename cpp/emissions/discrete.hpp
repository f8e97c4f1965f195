// Classes that emit counts or symbols. The samples must be whole numbers, from 0.
#pragma once

#include <vector>

#include "emissions/emissions.hpp"

namespace mf::emissions {

// Whether each value is NaN, or a whole number in [0, limit).
bool are_whole(std::span<const double> values, double limit);

// The M-step adds `extra` to the expected counts. Poisson rates follow hmmlearn: with n samples in
// all, a class's rate is (extra + n mean) / (exposure + n).
struct DiscreteUpdate {
  bool fits;
  std::vector<double> extra, exposure;  // in the shape of the parameters
};

class Discrete : public Emissions {
 public:
  const std::vector<double> parameters;  // [class][channel], or [class][symbol]

 protected:
  Discrete(int classes, int channels, std::vector<double> parameters,
           std::shared_ptr<const DiscreteUpdate> update);

  Index width() const { return parameters.size() / classes; }
  // The parameters, as each class's shares of counts[class][width].
  std::vector<double> fitted_shares(const std::vector<double>& counts) const;

  std::shared_ptr<const DiscreteUpdate> update_;  // may be null
  std::vector<double> table_;
};

// Independent Poisson counts at given rates, or multinomial ones with given probabilities.
class Counts : public Discrete {
 public:
  Counts(int classes, const std::vector<double>& parameters, bool is_multinomial,
         std::shared_ptr<const DiscreteUpdate> update);

  void log_densities(const Chunk& chunk, double* densities, double* scratch) const override;
  void add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                double* scratch) const override;
  std::shared_ptr<Emissions> maximised(std::span<const double> sums) const override;
  Index n_sums() const override { return 3 * parameters.size(); }
  double log_constant(std::span<const double> rows) const override;

 private:
  bool is_multinomial_;
  std::vector<double> zeros_;
};

// One symbol a sample. Any that the table lacks counts as missing.
class Symbols : public Discrete {
 public:
  Symbols(int classes, const std::vector<double>& probabilities,
          std::shared_ptr<const DiscreteUpdate> update);

  void log_densities(const Chunk& chunk, double* densities, double* scratch) const override;
  void add_sums(const Chunk& chunk, const double* weights, int stride, double* sums,
                double* scratch) const override;
  std::shared_ptr<Emissions> maximised(std::span<const double> sums) const override;
  Index n_sums() const override { return table_.size(); }
  int sum_lanes() const override { return 1; }

 private:
  // Calls visit(step, lane, the start of the symbol's row in a [symbol][class] table).
  template <class Visit>
  void for_each_symbol(const Chunk& chunk, Visit visit) const;
};

}  // namespace mf::emissions
