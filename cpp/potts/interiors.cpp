#include "potts/interiors.hpp"

#include <numeric>

#include "core/sample.hpp"

namespace mf::potts {
namespace {

using namespace lattice;

constexpr Index probes_per_class = 2048;
// A class with no interior, such as thin lines, is measured on all its pixels at this weight.
constexpr float edge_weight = 1e-3;
constexpr double own_variance_power = 0.2;
// The classes are held after this many sweeps, so that running on cannot move them. Few pixels
// change in a sweep while a boundary is still travelling, so the tolerance waits for the least.
constexpr int refits = 12, least_sweeps = 8;

// How far a site lies inside a class.
class Depth {
 public:
  explicit Depth(const Lattice& lattice) : lattice_(lattice) {
    for (int d = 0; d < std::ssize(lattice.directions()); ++d)
      if (const Direction& direction = lattice.directions()[d]; direction.is_axial()) {
        axial_.push_back(2 * d);
        full_weight_ += 2 * direction.weight;
      }
  }

  // (The weighted share of the axial neighbours that are members)^32; member(site) is in [0, 1].
  template <class Member>
  float of(Site site, Member member) const {
    const Stencil& stencil = lattice_.stencil(site);
    float share = 0;
    for (int n : axial_)
      share += stencil.weights[n] *
               (member(site + stencil.offsets[n]) + member(site + stencil.offsets[n + 1]));
    share /= full_weight_;
    if (share < 0.5f) return 0;
    for (int squaring = 0; squaring < 5; ++squaring) share *= share;
    return share;
  }

  // What the site counts for when the class is measured.
  template <class Member>
  float weight(Site site, Member member) const {
    return member(site) < 1e-4f ? 0 : member(site) * (of(site, member) + edge_weight);
  }

 private:
  const Lattice& lattice_;
  std::vector<int> axial_;  // the forward neighbours' numbers in a stencil
  float full_weight_ = 1e-30;
};

// Well-spread sites of each of the field's classes, however rare.
struct Probes {
  std::vector<Site> sites;
  std::vector<float> pixels_each;  // that a site stands for

  Probes(const Field& field, int classes) {
    const std::uint8_t* labels = field.labels.data();
    const Site total = field.lattice.sites();
    for (int label = 1; label <= classes; ++label) {
      const Index count = count_equal(labels, total, label);
      const auto is_member = [=](Site site) { return labels[site] == label; };
      const std::vector<Site> members = spread_sample(total, count, probes_per_class, is_member);
      sites.insert(sites.end(), members.begin(), members.end());
      pixels_each.resize(sites.size(), float(count) / std::max<Index>(members.size(), 1));
    }
  }
};

class Interiors {
 public:
  Interiors(const Field& field, int classes)
      : field_(field),
        depth_(field.lattice),
        probes_(field, classes),
        size_(probes_.sites.size()),
        weights_(classes * size_),
        values_(gather(field.values.data(), field.image.channels, field.lattice.sites(),
                       probes_.sites)),
        ranks_(field.image.channels) {
    const int d = field.image.channels;
    field.run.for_each(d, [&](Index c, int) {
      for (Index i = 0; i < size_; ++i) ranks_[c].push_back({values_[i * d + c], i});
      std::ranges::sort(ranks_[c], {}, &Ranked::value);
    });
  }

  // A class that no probe belongs to keeps its parameters.
  void refit(const MeanField& q, std::span<const double> floor, Gaussians& classes) {
    const int d = classes.channels;
    Moments moments(classes.classes, d);
    field_.run.for_each(classes.classes, [&](Index k, int) {
      float* weights = &weights_[k * size_];
      const auto member = [&](Site site) { return q.at(k, site); };
      Moments own(1, d);
      for (Index i = 0; i < size_; ++i) {
        weights[i] = depth_.weight(probes_.sites[i], member) * probes_.pixels_each[i];
        if (weights[i]) own.add(0, &values_[i * d], 1, weights[i]);
      }
      moments.add(k, own, 0);
    });
    classes.fit(moments, floor);
    field_.run.for_each(classes.classes, [&](Index k, int) {
      if (moments.count(k) > 1e-6) centre_on_medians(k, moments.count(k), classes);
    });
  }

 private:
  struct Ranked {
    float value;
    std::uint32_t probe;

    Ranked(double value, Index probe) : value(value), probe(probe) {}
  };

  // The mean of the middle fifth, by weight: a median that moves smoothly on whole-numbered values.
  double median(int channel, const float* weights, double total) const {
    const double from = 0.4 * total, to = 0.6 * total;
    double below = 0, sum = 0;
    for (const Ranked& ranked : ranks_[channel]) {
      const double above = below + weights[ranked.probe];
      if (above > from) sum += ranked.value * (std::min(above, to) - std::max(below, from));
      if (above >= to) break;
      below = above;
    }
    return sum / (to - from);
  }

  void centre_on_medians(int k, double total, Gaussians& classes) const {
    const int d = classes.channels;
    std::vector<double> shift(d);
    for (int c = 0; c < d; ++c) {
      shift[c] = median(c, &weights_[k * size_], total) - classes.mean(k)[c];
      classes.mean(k)[c] += shift[c];
    }
    for (int c = 0; c < d; ++c)
      for (int e = 0; e < d; ++e) classes.covariance(k)[c * d + e] += shift[c] * shift[e];
  }

  const Field& field_;
  Depth depth_;
  Probes probes_;
  Index size_;
  std::vector<float> weights_;              // [class][probe]
  std::vector<double> values_;              // [probe][channel]
  std::vector<std::vector<Ranked>> ranks_;  // [channel], by rising value
};

// Each covariance becomes the mean of them all, times a small power of its own size against that.
Gaussians nearly_shared(Gaussians classes) {
  const int d = classes.channels;
  std::vector<double> pooled(d * d);
  for (int k = 0; k < classes.classes; ++k)
    for (int i = 0; i < d * d; ++i) pooled[i] += classes.covariance(k)[i] / classes.classes;
  for (int k = 0; k < classes.classes; ++k) {
    double size = 0;
    for (int c = 0; c < d; ++c) size += classes.covariance(k)[c * d + c] / pooled[c * d + c] / d;
    const double factor = std::pow(size, own_variance_power);
    for (int i = 0; i < d * d; ++i) classes.covariance(k)[i] = factor * pooled[i];
  }
  return classes;
}

}  // namespace

std::vector<double> interior_shares(const Field& field, int classes) {
  const Probes probes(field, classes);
  const Depth depth_of(field.lattice);
  std::vector<double> shares(classes + 1), counts(classes + 1, 1e-9);
  for (std::size_t i = 0; i < probes.sites.size(); ++i) {
    const Site site = probes.sites[i];
    const int label = field.labels[site];
    const float depth = depth_of.of(site, [&](Site other) { return field.labels[other] == label; });
    for (int entry : {label - 1, classes}) {
      shares[entry] += depth * probes.pixels_each[i];
      counts[entry] += probes.pixels_each[i];
    }
  }
  for (int entry = 0; entry <= classes; ++entry) shares[entry] /= counts[entry];
  return shares;
}

MixtureFit fit_interiors(Field& field, int classes, const MixtureSettings& settings) {
  require(classes > 0 && classes <= max_classes && settings.coupling, "bad settings");
  MixtureFit fit{Gaussians(classes, field.image.channels), *settings.coupling, {}, false};
  Gaussians own = fit.classes;
  MeanField q(field, classes);
  q.start_from_labels();
  Interiors interiors(field, classes);
  for (int sweep = 0; sweep < settings.max_iterations; ++sweep) {
    if (sweep < refits) {
      interiors.refit(q, settings.floor, own);
      fit.classes = nearly_shared(own);
    }
    fit.trace.push_back(q.sweep(Potential(fit.classes, fit.coupling)));
    fit.converged = fit.trace.back() < settings.tolerance;
    field.run.report((sweep + 1.0) / settings.max_iterations);
    if (fit.converged && sweep + 1 >= least_sweeps) break;
  }
  q.store_labels();
  return fit;
}

void fit_gain_to_interiors(Field& field, const Gaussians& classes, Shading& shading) {
  const Depth depth(field.lattice);
  const auto membership = [&](int k, Site site) {
    return depth.weight(site, [&](Site other) { return float(field.labels[other] == k + 1); });
  };
  shading.update(membership, classes, false);
}

}  // namespace mf::potts
