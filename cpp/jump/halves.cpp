#include "jump/halves.hpp"

#include <cstring>
#include <numeric>

#include "core/sample.hpp"

namespace mf::jump {

using namespace lattice;

Halves::Halves(Field& field, const Moments& all, int a, int b)
    : moments(2, all.channels),
      field_(field),
      a_(a),
      labels_(field.lattice.sites()),
      chunks_(Buffer<Site>::unset(field.lattice.batch_count() * batch_chunks)),
      batches_(field.lattice.batch_count()) {
  moments.add(0, all, a);
  if (b != a) moments.add(1, all, b);
  field.lattice.for_each_batch(field.run, [&](const Batch& batch, int, int) {
    const std::uint8_t first = a + 1, second = b + 1, none[chunk_sites] = {};
    const Index number = field.lattice.number(batch);
    Site* kept = &chunks_[number * batch_chunks];
    int count = 0;
    for (Site chunk : std::span(batch.chunks, batch.size)) {
      std::uint8_t member[chunk_sites];
      std::memcpy(member, &field.labels[chunk], chunk_sites);
#pragma GCC unroll 1
      for (std::uint8_t& label : member) label = label == first ? 1 : 2 * (label == second);
      if (!std::memcmp(member, none, chunk_sites)) continue;
      std::memcpy(&labels_[chunk], member, chunk_sites);
      kept[count++] = chunk;
    }
    batches_[number] = {batch.stencil, kept, count};
  });
}

template <class Visit>
void Halves::for_each_batch(Visit visit) const {
  field_.lattice.for_each_batch(field_.run, [&](const Batch& whole, int group, int) {
    if (const Batch& batch = batches_[field_.lattice.number(whole)]; batch.size)
      visit(batch, group);
  });
}

void Halves::icm(const Potential& two, const float* values) {
  const BoundPotential bound(two, field_);
  Conditional judged = bound.conditional;
  if (values) judged.values = values;
  std::vector<Moments> parts(field_.lattice.groups(), Moments(2, moments.channels));
  for_each_batch([&](const Batch& batch, int group) {
    update_batch(judged, batch, Update::icm, 0, 0, labels_.data(), &parts[group],
                 field_.values.data());
  });
  for (const Moments& part : parts) moments += part;
}

double Halves::scan(const Potential& two, Random* random) {
  const Site step = field_.lattice.sites();
  Moments contrast = two.moment_weights(), pixel(1, two.channels);
  contrast.add(1, contrast, 0, -1);
  double log_probability = 0;
  field_.lattice.for_each_site(field_.run, [&](Site site, const Stencil& stencil) {
    if (!labels_[site]) return;
    std::ranges::fill(pixel.values, 0);
    pixel.add(0, &field_.values[site], step);
    double support[3] = {};
    for (int n = 0; n < stencil.size; ++n)
      support[labels_[site + stencil.offsets[n]]] += Lattice::weight(stencil, n, site);
    const double odds = std::inner_product(pixel.values.begin(), pixel.values.end(), contrast.of(1),
                                           two.coupling * (support[2] - support[1]));
    const double small = std::abs(odds) > 40 ? 0 : std::exp(-std::abs(odds));
    const bool second = random ? (random->uniform() * (1 + small) < 1) == (odds > 0)
                               : field_.labels[site] != a_ + 1;
    log_probability -= std::log1p(small) + (second == (odds > 0) ? 0 : std::abs(odds));
    if (labels_[site] != 1 + second) moments.move(!second, second, &field_.values[site], step);
    labels_[site] = 1 + second;
  });
  return log_probability;
}

double Halves::cut_weight() const {
  std::vector<double> parts(field_.lattice.groups());
  for_each_batch([&](const Batch& batch, int group) {
    parts[group] += lattice::kernels().unequal_weight(batch, labels_.data());
  });
  return std::reduce(parts.begin(), parts.end());
}

std::vector<double> Halves::sample(const float* values, Index size) const {
  const Site sites = field_.lattice.sites();
  const auto is_member = [&](Site site) { return labels_[site] != 0; };
  return gather(values, moments.channels, sites,
                spread_sample(sites, moments.count(0) + moments.count(1), size, is_member));
}

void Halves::commit(int first, int second) const {
  for_each_batch([&](const Batch& batch, int) {
    for (Site chunk : std::span(batch.chunks, batch.size))
      for (Site site = chunk; site < chunk + chunk_sites; ++site)
        if (labels_[site]) field_.labels[site] = 1 + (labels_[site] == 1 ? first : second);
  });
}

std::vector<double> merge_probabilities(const Gaussians& classes) {
  const int K = classes.classes, d = classes.channels;
  const std::vector<double> table = classes.density_table();
  const auto distance = [&](int a, int b) {
    const double* row = &table[Index(a) * class_stride(d) + 1 + d];
    double total = 1e-12;
    for (int c = 0; c < d; ++c) {
      double white = 0;
      for (int e = 0; e <= c; ++e) white += *row++ * (classes.mean(b)[e] - classes.mean(a)[e]);
      total += white * white;
    }
    return total;
  };
  std::vector<double> weights(K * K);
  for (int a = 0; a < K; ++a)
    for (int b = 0; b < a; ++b)
      weights[a * K + b] = weights[b * K + a] = 1 / (distance(a, b) + distance(b, a)) + 1e-300;
  const double total = std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace mf::jump
