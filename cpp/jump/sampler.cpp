#include "jump/sampler.hpp"

#include <numeric>
#include <utility>

#include "core/math.hpp"
#include "jump/split_map.hpp"

namespace mf::jump {
namespace {

Component component(const Mixture& mixture, int k) {
  const Gaussians& g = mixture.classes;
  return {mixture.weights[k],
          {g.mean(k), g.mean(k) + g.channels},
          {g.covariance(k), g.covariance(k) + g.channels * g.channels}};
}

Mixture mixture_of(const std::vector<Component>& components) {
  Mixture mixture{{}, Gaussians(components.size(), components[0].mean.size())};
  for (int k = 0; k < std::ssize(components); ++k) {
    mixture.weights.push_back(components[k].weight);
    std::ranges::copy(components[k].mean, mixture.classes.mean(k));
    std::ranges::copy(components[k].covariance, mixture.classes.covariance(k));
  }
  return mixture;
}

int largest_label(const Field& field) {
  return *std::max_element(field.labels.data(), field.labels.data() + field.labels.size());
}

}  // namespace

Potential Mixture::potential(double coupling) const {
  std::vector<double> logs;
  for (double weight : weights) logs.push_back(std::log(weight));
  return Potential(classes, coupling, 1, logs);
}

double JumpSampler::log_likelihood() const {
  const Moments terms = mixture_.potential(0).moment_weights();
  return std::inner_product(terms.values.begin(), terms.values.end(), moments_.values.begin(), 0.0);
}

double JumpSampler::split_probability(int classes) const {
  return classes >= bounds_.most ? 0 : classes <= bounds_.least ? 1 : 0.5;
}

void JumpSampler::jump(double temperature) {
  if (bounds_.least == bounds_.most && moments_.classes == bounds_.least) return;
  const int K = moments_.classes;
  const bool splitting = random_.uniform() < split_probability(K);
  ++moves[splitting ? 0 : 2];

  // In both directions, the larger state has classes a and b where the smaller has their parent.
  std::vector<Component> components;
  for (int k = 0; k < K; ++k) components.push_back(component(mixture_, k));
  const Index pair = splitting ? random_.below(K) * (K + 1) + K
                               : random_.choose(merge_probabilities(mixture_.classes));
  const int larger = K + splitting, a = pair / larger, b = pair % larger;
  const Split map = splitting ? split(components[a], Auxiliary::draw(moments_.channels, random_))
                              : merge(components[a], components[b]);
  if (!map.is_sound()) return;

  // ICM depends on the two classes alone, so both directions start their scan from the same labels.
  Halves halves(field_, moments_, a, splitting ? a : b);
  const Mixture children = mixture_of({map.first, map.second});
  halves.icm(children.potential(0));
  for (int round = 0; round < 4; ++round) halves.icm(children.potential(coupling_));
  const double log_reallocation = halves.scan(
      children.potential(coupling_).at_temperature(temperature), splitting ? &random_ : nullptr);

  const double before = log_posterior();
  const Mixture old_mixture = mixture_;
  const Moments old_moments = moments_;
  const std::vector<std::uint8_t> old_labels(field_.labels.data(),
                                             field_.labels.data() + field_.labels.size());
  if (splitting) {
    components[a] = map.first;
    components.push_back(map.second);
    halves.commit(a, b);
    moments_.split(a, halves.moments);
  } else {
    components[a] = map.parent;
    components.erase(components.begin() + b);
    moments_.merge(a, b);
    moments_.erase(b);
    std::vector<int> names(K);
    for (int k = 0; k < K; ++k) names[k] = k == b ? a - (a > b) : k - (k > b);
    field_.rename(names);
  }
  mixture_ = mixture_of(components);

  // A split picks its class among larger - 1, and the new class's place among `larger`.
  const double merge_choice =
      merge_probabilities((splitting ? mixture_ : old_mixture).classes)[pair];
  const double log_split_ratio = std::log((1 - split_probability(larger)) * merge_choice * larger *
                                          (larger - 1) / split_probability(larger - 1)) -
                                 log_reallocation - map.auxiliary.log_density() +
                                 map.log_jacobian();
  const double log_acceptance =
      (log_posterior() - before) / temperature + (splitting ? log_split_ratio : -log_split_ratio);
  if (std::log(random_.uniform()) < log_acceptance) {
    ++moves[splitting ? 1 : 3];
    return;
  }
  mixture_ = old_mixture;
  moments_ = old_moments;
  std::ranges::copy(old_labels, field_.labels.data());
}

ExactSampler::ExactSampler(Field& field, const sampling::Conjugate& prior, double concentration,
                           double coupling, Bounds bounds, Seed seed)
    : JumpSampler(field, std::max(bounds.least, largest_label(field)), coupling, bounds, seed),
      prior_(prior),
      concentration_(concentration) {}

// With the weights and parameters integrated out, the number of empty classes can be drawn
// directly.
void ExactSampler::draw_empty_classes() {
  field_.drop_empty(moments_);
  const int occupied = moments_.classes, least = std::max(occupied, bounds_.least);
  std::vector<double> odds;
  for (int K = least; K <= bounds_.most; ++K)
    odds.push_back(log_gamma(K + 1) - log_gamma(K - occupied + 1) + log_gamma(K * concentration_) -
                   log_gamma(K * concentration_ + field_.lattice.pixels()));
  softmax(odds);
  Moments padded(least + random_.choose(odds), moments_.channels);
  std::ranges::copy(moments_.values, padded.values.begin());
  moments_ = std::move(padded);
}

void ExactSampler::sweep() {
  draw_empty_classes();
  mixture_.weights = sampling::draw_log_weights(moments_, concentration_, random_);
  for (double& weight : mixture_.weights) weight = std::exp(std::max(weight, -600.0));
  mixture_.classes = prior_.draw(moments_, random_);
  field_.gibbs(mixture_.potential(coupling_), random_.seed(), 0, &moments_);
  jump(1);
}

double ExactSampler::log_prior() const {
  const int K = moments_.classes;
  double total = log_gamma(K * concentration_) - K * log_gamma(concentration_) -
                 coupling_ * field_.unequal_weight();
  for (int k = 0; k < K; ++k)
    total += (concentration_ - 1) * std::log(mixture_.weights[k]) +
             prior_.log_density(mixture_.classes.mean(k), mixture_.classes.covariance(k));
  return total;
}

KatoAnnealer::KatoAnnealer(Field& field, double coupling, Bounds bounds, Seed seed)
    : JumpSampler(field, std::clamp(2, bounds.least, bounds.most), coupling, bounds, seed) {
  const int K = moments_.classes, d = moments_.channels;
  mixture_ = {std::vector<double>(K, 1.0 / K), Gaussians(K, d)};
  for (int i = 0; i < K * d; ++i)
    mixture_.classes.means[i] = 0.2 + 0.5 * (i / d) / std::max(K - 1, 1);
  for (double& entry : mixture_.classes.covariances) entry = entry ? 0.05 : 1e-5;
  field.icm(mixture_.potential(0), &moments_);
}

void KatoAnnealer::refit() {
  if (Sampler::class_count() >= bounds_.least) {
    field_.drop_empty(moments_);
    mixture_.classes = Gaussians(moments_.classes, moments_.channels);
  }
  mixture_.classes.fit(moments_, std::vector<double>(moments_.channels, 1e-5));
  mixture_.weights.resize(moments_.classes);
  for (int k = 0; k < moments_.classes; ++k)
    mixture_.weights[k] = std::max(moments_.count(k), 0.5) / field_.lattice.pixels();
}

void KatoAnnealer::sweep() {
  field_.gibbs(mixture_.potential(coupling_).at_temperature(temperature_), random_.seed(), 0,
               &moments_);
  refit();
  jump(temperature_);
  temperature_ *= 0.98;
}

// Eq. 13, less the weights in its numerator.
double KatoAnnealer::log_prior() const {
  const std::vector<double>& weights = mixture_.weights;
  const double all = std::reduce(weights.begin(), weights.end());
  double total = 0, support[lattice::max_classes + 1] = {}, last_log = 0;
  std::pair<int, double> last{0, 0};
  field_.lattice.for_each_site(field_.run, [&](Site site, const lattice::Stencil& stencil) {
    const std::uint8_t* labels = &field_.labels[site];
    double around = 0;
    for (int n = 0; n < stencil.size; ++n) {
      support[labels[stencil.offsets[n]]] += stencil.weights[n];
      around += stencil.weights[n] * (labels[stencil.offsets[n]] > 0);
    }
    // Inside a region, one pixel's term is the last one's.
    const double own = support[*labels];
    if (own != around || last != std::pair<int, double>(*labels, own)) {
      double sum = all * std::exp(-coupling_ * around);
      for (int n = 0; n < stencil.size; ++n)
        if (const int label = labels[stencil.offsets[n]]; label && support[label] > 0)
          sum += weights[label - 1] *
                 (std::exp(coupling_ * (std::exchange(support[label], 0) - around)) -
                  std::exp(-coupling_ * around));
      last_log = coupling_ * (own - around) - std::log(sum + 1e-300);
      last = {own == around ? *labels : 0, own};
    }
    for (int n = 0; n < stencil.size; ++n) support[labels[stencil.offsets[n]]] = 0;
    total += last_log;
  });
  return total;
}

KatoFit anneal_as_kato(Field& field, double coupling, Bounds bounds, int sweeps, Seed seed) {
  KatoAnnealer annealer(field, coupling, bounds, seed);
  KatoFit fit;
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    annealer.sweep();
    fit.energies.push_back(-annealer.log_posterior());
    fit.class_counts.push_back(annealer.class_count());
    field.run.report((sweep + 1.0) / sweeps);
  }
  fit.mixture = annealer.mixture();
  return fit;
}

}  // namespace mf::jump
