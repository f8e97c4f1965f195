#include "lattice/mean_field.hpp"

#include <numeric>
#include <utility>

namespace mf::lattice {
namespace {

// Turns moments about each class's mean into moments about 0.
void uncentre(Moments& moments, const float* table) {
  for (int k = 0, d = moments.channels; k < moments.classes; ++k) {
    const float* mean = table + Index(k) * moments.stride() + 1;
    double count = moments.count(k), *sums = moments.of(k) + 1, *product = sums + d;
    for (int c = 0; c < d; ++c)
      for (int e = 0; e <= c; ++e)
        *product++ += mean[c] * sums[e] + sums[c] * mean[e] + count * mean[c] * mean[e];
    for (int c = 0; c < d; ++c) sums[c] += count * mean[c];
  }
}

}  // namespace

MeanField::MeanField(Field& field, int classes)
    : field_(field), classes_(classes), q_(classes * field.lattice.sites()) {
  for (int worker = 0; worker < field.run.threads(); ++worker)
    scratch_.emplace_back(Index(16) * classes * class_stride(field.image.channels));
}

void MeanField::start_from_labels() {
  field_.lattice.for_each_batch(field_.run, [&](const Batch& batch, int, int) {
    for (int k = 0; k < classes_; ++k)
      for (Site first : std::span(batch.chunks, batch.size)) {
        const std::uint8_t* labels = &field_.labels[first];
        float* __restrict q = &q_[k * field_.lattice.sites() + first];
        for (int i = 0; i < chunk_sites; ++i) q[i] = labels[i] == k + 1;
      }
  });
}

double MeanField::sweep(const Potential& potential, Moments* moments) {
  require(potential.classes == classes_, "the number of classes changed");
  const BoundPotential bound(potential, field_);
  const Lattice& lattice = field_.lattice;
  std::vector<Moments> parts(lattice.groups(), Moments(classes_, potential.channels));
  std::vector<double> moved(lattice.groups());
  lattice.for_each_batch(field_.run, [&](const Batch& batch, int group, int worker) {
    moved[group] += kernels().mean_field(bound.conditional, batch, field_.labels.data(), q_.data(),
                                         moments ? parts[group].values.data() : nullptr,
                                         scratch_[worker].data());
  });
  if (moments) {
    *moments = Moments(classes_, potential.channels);
    for (const Moments& part : parts) *moments += part;
    uncentre(*moments, bound.table.data());
  }
  return std::reduce(moved.begin(), moved.end()) / (2 * lattice.pixels());
}

double MeanField::estimate_coupling(const Potential& potential) const {
  // About 16,000 sites fix one number well enough.
  const Index skip = ceil_div(field_.lattice.pixels(), 1 << 14) | 1;
  // One part for each plane, whose sites share a stencil.
  std::vector<std::pair<const Stencil*, std::vector<Site>>> sample;
  Index next = 0;
  for (const std::vector<Batch>& colour : field_.lattice.colours())
    for (const Batch& batch : colour) {
      auto part = std::ranges::find(sample, batch.stencil, [](const auto& p) { return p.first; });
      if (part == sample.end()) part = sample.insert(part, {batch.stencil, {}});
      for (; next < batch.size; next += skip) part->second.push_back(batch.chunks[next]);
      next -= batch.size;
    }

  // On clean labels the estimate is infinite, so a pixel's neighbours get at most 20 nats in all.
  const double unit = 2 / field_.lattice.total_weight();
  BoundPotential bound(potential, field_);
  double coupling = potential.coupling;
  for (int newton = 0; newton < 10; ++newton) {
    bound.conditional.coupling = coupling * std::numbers::log2e;
    std::vector<std::array<double, 2>> parts(sample.size());
    field_.run.for_each(sample.size(), [&](Index i, int) {
      const auto& [stencil, chunks] = sample[i];
      kernels().pseudolikelihood(bound.conditional, {stencil, chunks.data(), int(chunks.size())},
                                 q_.data(), parts[i].data());
    });
    double derivatives[2] = {};
    for (const auto& part : parts) {
      derivatives[0] += part[0];
      derivatives[1] += part[1];
    }
    const double step =
        std::clamp(derivatives[0] / std::max(derivatives[1], 1e-9), -unit, 2 * unit);
    const double before = std::exchange(coupling, std::clamp(coupling + step, 0.0, 10 * unit));
    if (std::abs(coupling - before) < 0.1 * unit) break;
  }
  return coupling;
}

void MeanField::store_labels() {
  const Conditional shape{classes_, 0, nullptr, 0, nullptr, nullptr, field_.lattice.sites()};
  field_.lattice.for_each_batch(field_.run, [&](const Batch& batch, int, int) {
    kernels().most_probable(shape, batch, q_.data(), field_.labels.data());
  });
}

void MeanField::get_probabilities(float* pixels) const {
  field_.lattice.for_each_strip(field_.run, [&](const Strip& strip) {
    for (Index i = 0; i < strip.length; ++i) {
      const Site site = strip.site(i);
      if (!field_.labels[site]) continue;
      float* shares = pixels + (strip.pixel + i) * classes_;
      for (int k = 0; k < classes_; ++k) shares[k] = at(k, site);
    }
  });
}

void settle_labels(Field& field, const Potential& potential, int sweeps) {
  MeanField q(field, potential.classes);
  q.start_from_labels();
  for (int sweep = 0; sweep < sweeps; ++sweep) q.sweep(potential);
  q.store_labels();
}

}  // namespace mf::lattice
