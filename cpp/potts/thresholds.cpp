#include "potts/thresholds.hpp"

#include <numeric>

#include "core/math.hpp"
#include "core/sample.hpp"

namespace mf::potts {
namespace {

struct Partition {
  double cost;
  std::vector<int> cuts;
};

// Of the bins into `parts` runs, where costs[first][end] is that of one run.
Partition cheapest_partition(const std::vector<std::vector<double>>& costs, int parts) {
  const int bins = GreyHistogram::bins;
  std::vector<double> best = costs[0];
  std::vector<std::vector<int>> last_cuts(parts - 1, std::vector<int>(bins + 1));
  for (std::vector<int>& last_cut : last_cuts) {
    std::vector<double> next(bins + 1, infinity);
    for (int end = 1; end <= bins; ++end)
      for (int cut = 1; cut < end; ++cut)
        if (const double cost = best[cut] + costs[cut][end]; cost < next[end]) {
          next[end] = cost;
          last_cut[end] = cut;
        }
    best = std::move(next);
  }
  Partition partition{best[bins], std::vector<int>(parts - 1)};
  for (int i = parts - 2, end = bins; i >= 0; --i) {
    end = last_cuts[i][end];
    partition.cuts[i] = end;
  }
  return partition;
}

}  // namespace

GreyHistogram::GreyHistogram(const ImageView<float>& image, std::span<const Index> pixels,
                             const lattice::Lattice& lattice) {
  require(!pixels.empty(), "a histogram needs pixels");
  std::vector<double> values = gather(image.values, 1, 0, pixels);
  low_ = quantile(values, 1e-4);
  width_ = std::max(quantile(values, 1 - 1e-4) - low_, 1e-30) / bins;
  const auto bin_of = [&](Index pixel) {
    return int(std::clamp((image.values[pixel] - low_) / width_, 0.0, bins - 1.0));
  };

  double pairs = 1e-30;
  for (Index pixel : pixels) {
    const int bin = bin_of(pixel);
    sums_[0][bin + 1] += 1.0 / pixels.size();
    const Shape place = place_of(image.shape, pixel);
    for (const lattice::Direction& direction : lattice.directions()) {
      const Index other = direction.is_axial() ? image.neighbour(place, direction.step) : -1;
      if (other < 0) continue;
      const int other_bin = bin_of(other);
      separated_[std::min(bin, other_bin) + 1] += direction.weight;
      separated_[std::max(bin, other_bin) + 1] -= direction.weight;
      pairs += direction.weight;
    }
  }
  for (int bin = 0; bin < bins; ++bin) {
    const double share = sums_[0][bin + 1];
    sums_[0][bin + 1] = sums_[0][bin] + share;
    sums_[1][bin + 1] = sums_[1][bin] + share * bin;
    sums_[2][bin + 1] = sums_[2][bin] + share * bin * bin;
    separated_[bin + 1] = separated_[bin] + separated_[bin + 1] / pairs;
  }
}

double GreyHistogram::scatter(int first, int end, int power) const {
  const auto sum = [&](int order, int from, int to) {
    return sums_[order][to] - sums_[order][from];
  };
  if (power == 2) return sum(2, first, end) - std::pow(sum(1, first, end), 2) / share(first, end);
  const double half = std::midpoint(sums_[0][first], sums_[0][end]);
  const int median = std::lower_bound(&sums_[0][first + 1], &sums_[0][end], half) - &sums_[0][1];
  return sum(1, median, end) - sum(1, first, median) +
         median * (share(first, median) - share(median, end));
}

std::vector<double> GreyHistogram::thresholds(int classes, const ThresholdCost& cost) const {
  require(classes > 0 && (cost.power == 1 || cost.power == 2), "bad threshold settings");
  std::vector<std::vector<double>> costs(bins + 1, std::vector<double>(bins + 1, infinity));
  const auto for_each_run = [&](auto visit) {
    for (int first = 0; first < bins; ++first)
      for (int end = first + 1; end <= bins; ++end)
        if (share(first, end) > 1e-12) visit(first, end, costs[first][end]);
  };
  for_each_run([&](int first, int end, double& run) { run = scatter(first, end, cost.power); });
  const double least = cheapest_partition(costs, classes).cost;
  if (least == infinity) return {};
  for_each_run([&](int first, int end, double& run) {
    const double n = share(first, end);
    run = run / (cost.power * std::max(least, 1e-9)) - cost.balance * n * std::log(n) +
          cost.boundary * separated_[first];
  });
  std::vector<double> levels;
  for (int cut : cheapest_partition(costs, classes).cuts) levels.push_back(low_ + cut * width_);
  return levels;
}

}  // namespace mf::potts
