#include "potts/search.hpp"

#include <numeric>

#include "core/kmeans.hpp"
#include "core/math.hpp"
#include "core/sample.hpp"
#include "features/filters.hpp"
#include "lattice/mean_field.hpp"
#include "lattice/merges.hpp"
#include "lattice/regions.hpp"
#include "lattice/start.hpp"

namespace mf::potts {

using namespace lattice;

namespace {

constexpr int start_classes = 16;

struct Span {
  float low = infinity, high = -infinity;

  double width() const { return high - low; }
};

// Of the values in [from, to].
Span span_of(const ImageView<float>& image, float from = -infinity, float to = infinity) {
  Span span;
  for (Index i = 0; i < image.size(); ++i)
    if (const float x = image.values[i]; image.contains(i) && from <= x && x <= to)
      span = {std::min(span.low, x), std::max(span.high, x)};
  return span;
}

// The centres of equal bins over the blurred values. A level far from the others, such as a fill
// value, would leave those all in one bin, so the empty range between gets none.
std::vector<double> equal_bins(const ImageView<float>& image, const ImageView<float>& blurred) {
  std::vector<double> centres;
  Span span = span_of(blurred);
  for (Span all = span_of(image); centres.size() < start_classes / 2;) {
    const float middle = std::midpoint(all.low, all.high);
    Span narrow = span_of(image, all.low, middle), wide = span_of(image, middle, all.high);
    if (narrow.width() > wide.width()) std::swap(narrow, wide);
    if (!(10 * (narrow.width() + wide.width()) < all.width())) break;
    centres.push_back(std::midpoint(narrow.low, narrow.high));
    span = all = wide;
  }
  for (Index k = 0, count = start_classes - centres.size(); k < count; ++k)
    centres.push_back(span.low + (k + 0.5) * span.width() / count);
  return centres;
}

class Search {
 public:
  Search(Field& field, const SearchSettings& settings, Seed seed)
      : field_(field), settings_(settings), random_(seed), islands_(field) {
    const Buffer<float> blurred = features::blur(field.image, settings.sigma, field.run);
    ImageView<float> view = field.image;
    view.values = blurred.data();
    // Equal bins give a small, distinct class a start of its own.
    label_by_centres(field, view,
                     view.channels == 1
                         ? equal_bins(field.image, view)
                         : cluster_centres(view, start_classes, 4096, random_, field.run));
    moments_ = field.moments(start_classes);
    field.drop_empty(moments_);
  }

  SearchResult run() {
    SearchResult result;
    for (int round = 0; round < settings_.max_rounds && !result.converged; ++round) {
      const Moments before = moments_;
      if (round > 0) split_bimodal();
      for (int sweep = 0; sweep < 5; ++sweep)
        field_.gibbs(potential(), random_.seed(), 0, &moments_);
      field_.icm(potential(), &moments_);
      Potential whole = potential();
      whole.coupling *= surface_tension;
      move_regions(field_, whole, false, 0, moments_);
      const bool late = round >= std::min(2, settings_.max_rounds - 1);
      merge_by_score(late ? settings_.max_classes : max_classes);
      if (late) merge_close_means();
      result.trace.push_back(score());
      result.converged = round >= 3 && shift_from(before) < settings_.tolerance;
      field_.run.report((round + 1.0) / (settings_.max_rounds + 1));
    }
    settle();
    result.classes = settings_.prior.estimate(moments_);
    return result;
  }

 private:
  // Under classes this large, plug-in densities differ little from the collapsed sampler's
  // predictive ones, and they let the sweep be vectorised.
  Potential potential() const {
    std::vector<double> offsets;
    for (int k = 0; k < moments_.classes; ++k)
      offsets.push_back(moments_.count(k) > 0.5 ? 0 : -1e20);
    return Potential(settings_.prior.estimate(moments_), settings_.coupling,
                     1 / settings_.coarseness, offsets);
  }

  double class_score(const double* moments) const {
    return settings_.prior.log_marginal(moments) / settings_.coarseness - settings_.class_cost -
           islands_.cost(moments[0]);
  }

  double score() const {
    double total = -surface_tension * settings_.coupling * field_.unequal_weight();
    for (int k = 0; k < moments_.classes; ++k) total += class_score(moments_.of(k));
    return total;
  }

  double shift_from(const Moments& before) const {
    if (before.classes != moments_.classes) return infinity;
    double shift = 0;
    for (int k = 0; k < moments_.classes; ++k)
      shift += std::abs(moments_.count(k) - before.count(k));
    return shift / (2 * field_.lattice.pixels());
  }

  Moments pair(int a, int b) const {
    Moments both(2, moments_.channels);
    both.add(0, moments_, a);
    both.add(1, moments_, b);
    return both;
  }

  void merge_by_score(int most) {
    const auto gain = [&](int a, int b, double contact) {
      Moments both = pair(a, b);
      both.merge(0, 1);
      return class_score(both.of(0)) - class_score(moments_.of(a)) - class_score(moments_.of(b)) +
             surface_tension * settings_.coupling * contact;
    };
    merge_classes(field_, moments_, gain, 1, most);
  }

  // On a large image any faint shading raises the score, so classes must also differ visibly:
  // by one pooled standard deviation of the tempered densities.
  void merge_close_means() {
    const auto gain = [&](int a, int b, double) {
      Gaussians two = settings_.prior.estimate(pair(a, b));
      const double share = moments_.count(a) / (moments_.count(a) + moments_.count(b));
      for (int i = 0; i < two.channels * two.channels; ++i)
        two.covariance(0)[i] = std::lerp(two.covariance(1)[i], two.covariance(0)[i], share);
      return settings_.coarseness - two.squared_distance(0, two.mean(1));
    };
    merge_classes(field_, moments_, gain, 1, max_classes);
  }

  // Two levels that share a starting bin are parted here. Halving a normal class leaves 36% of its
  // variance and a uniform one 25%, so much less than that means two modes.
  void split_bimodal() {
    const ImageView<float>& image = field_.image;
    const int d = image.channels;
    std::vector<std::uint8_t> labels(image.size());
    field_.get_labels(labels.data());
    int count = moments_.classes;
    for (int k = 0; k < moments_.classes && count < settings_.max_classes; ++k) {
      if (moments_.count(k) < 32) continue;
      const auto is_member = [&](Index pixel) { return labels[pixel] == k + 1; };
      const std::vector<double> sample =
          gather(image.values, d, image.size(),
                 spread_sample(image.size(), moments_.count(k), 256, is_member));
      if (sample.empty()) continue;
      const Clusters halves = kmeans(sample, d, 2, 1, random_, field_.run);
      if (!(halves.inertia < 0.18 * kmeans(sample, d, 1, 1, random_, field_.run).inertia)) continue;
      ++count;
      for (Index pixel = 0; pixel < image.size(); ++pixel)
        if (labels[pixel] == k + 1 && is_nearer_second(image, pixel, halves.centres))
          labels[pixel] = count;
    }
    if (count == moments_.classes) return;
    field_.set_labels(labels.data(), count);
    moments_ = field_.moments(count);
  }

  // From a mode to each pixel's most probable label.
  void settle() {
    settle_labels(field_, potential(), 8);
    moments_ = field_.moments(moments_.classes);
    field_.drop_empty(moments_);
  }

  Field& field_;
  const SearchSettings& settings_;
  Random random_;
  Islands islands_;
  Moments moments_;
};

}  // namespace

SearchResult search_classes(Field& field, const SearchSettings& settings, Seed seed) {
  require(settings.max_classes <= max_classes, "too many classes");
  return Search(field, settings, seed).run();
}

}  // namespace mf::potts
