#include "sampling/samplers.hpp"

#include "core/math.hpp"

namespace mf::sampling {

using namespace lattice;

double Target::log_posterior(const Field& field, const Moments& moments) const {
  double total = -coupling * field.unequal_weight();
  for (int k = 0; k < moments.classes; ++k) {
    const double n = moments.count(k), share = alpha / classes;
    if (n < 0.5) continue;
    total += prior.log_marginal(moments.of(k)) +
             (infinite ? std::log(alpha) + log_gamma(n) : log_gamma(n + share) - log_gamma(share));
  }
  return total + log_gamma(alpha) - log_gamma(alpha + field.lattice.pixels());
}

int Sampler::class_count() const {
  int count = 0;
  for (int k = 0; k < moments_.classes; ++k) count += moments_.count(k) > 0.5;
  return count;
}

std::vector<double> draw_log_weights(const Moments& moments, double concentration, Random& random) {
  std::vector<double> logs;
  for (int k = 0; k < moments.classes; ++k)
    logs.push_back(random.log_gamma(concentration + moments.count(k)));
  std::vector<double> shares = logs;
  const double total = softmax(shares);
  for (double& value : logs) value -= total;
  return logs;
}

void RegularGibbs::sweep() {
  const std::vector<double> log_weights =
      draw_log_weights(moments_, target_.alpha / target_.classes, random_);
  const Gaussians classes = target_.prior.draw(moments_, random_);
  field_.gibbs(Potential(classes, target_.coupling, 1, log_weights), random_.seed(), 0, &moments_);
}

CollapsedGibbs::CollapsedGibbs(Field& field, const Target& target, Seed seed)
    : Sampler(field, target.classes, seed),
      target_(target),
      classes_(target.classes),
      support_(target.classes + 1) {
  empty_.set(target.prior, Moments(1, field.image.channels).of(0));
  for (int k = 0; k < target.classes; ++k) refresh(k);
}

double CollapsedGibbs::log_weight(double count) const {
  return std::log(!target_.infinite ? count + target_.alpha / target_.classes
                  : count > 0.5     ? count
                                    : target_.alpha);
}

void CollapsedGibbs::refresh(int k) {
  const double n = moments_.count(k);
  classes_[k].predictive.set(target_.prior, moments_.of(k));
  classes_[k].joining = log_weight(n);
  classes_[k].staying = log_weight(std::max(n - 1, 0.0));
  options_.clear();
  for (int c = 0; c < target_.classes; ++c)
    if (!target_.infinite || moments_.count(c) > 0.5) options_.push_back(c);
  vacant_ = -1;
  for (int c = target_.classes - 1; target_.infinite && c >= 0; --c)
    if (moments_.count(c) < 0.5) vacant_ = c;
}

void CollapsedGibbs::update(Site site, const Stencil& stencil) {
  const float* x = &field_.values[site];
  const Site step = field_.lattice.sites();
  const int before = field_.labels[site] - 1;
  const bool alone = moments_.count(before) < 1.5;
  double scores[max_classes + 1];
  int count = 0;
  for (int k : options_) support_[k + 1] = 0;
  for (int n = 0; n < stencil.size; ++n)
    support_[field_.labels[site + stencil.offsets[n]]] += Lattice::weight(stencil, n, site);
  for (int k : options_) {
    const Class& c = classes_[k];
    scores[count++] = target_.coupling * support_[k + 1] +
                      (k != before ? c.joining + c.predictive.log_density(x, step)
                       : alone     ? c.staying + empty_.log_density(x, step)
                                   : c.staying + c.predictive.log_density_without(x, step));
  }
  // In the infinite mixture one empty class stands for them all; a lone pixel's own is that class.
  if (vacant_ >= 0 && !alone)
    scores[count++] = classes_[vacant_].joining + empty_.log_density(x, step);

  softmax(std::span(scores, count));
  const Index choice = random_.choose(std::span(scores, count));
  const int after = choice < std::ssize(options_) ? options_[choice] : vacant_;
  if (after == before) return;
  field_.labels[site] = after + 1;
  moments_.move(before, after, x, step);
  refresh(before);
  refresh(after);
}

void CollapsedGibbs::sweep() {
  field_.lattice.for_each_site(field_.run,
                               [&](Site site, const Stencil& stencil) { update(site, stencil); });
}

}  // namespace mf::sampling
