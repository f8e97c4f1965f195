#include "points/observed.hpp"

namespace mf::points {

using Kind = Interaction::Kind;

Observed::Observed(const Coordinates& points, Interaction given, Run& run)
    : interaction(std::move(given)), list(points, interaction.range(), run) {
  if (interaction.kind != Kind::geyer) return;
  neighbours.resize(list.size());
  for_each_point(list.size(), run, [&](Index, Index i) {
    list.for_each_neighbour(i, interaction.range(), [&](Index, double) { ++neighbours[i]; });
  });
}

void Observed::statistics(std::span<const std::int32_t> rows, std::span<double> table,
                          Run& run) const {
  const int terms = interaction.terms();
  if (!terms) return;
  const Index count = table.size() / terms;
  const Buffer<std::int32_t> row_of = rows_in_order(rows, count, run);
  for_each_point(list.size(), run, [&](Index, Index i) {
    if (row_of[i] < 0) return;
    double row[max_terms];
    std::fill_n(row, terms, 0);
    if (interaction.kind == Kind::geyer) row[0] = interaction.saturated(neighbours[i]);
    list.for_each_neighbour(i, interaction.range(), [&](Index j, double squared) {
      if (interaction.kind == Kind::geyer)
        row[0] += interaction.last_share(neighbours[j]);
      else
        interaction.for_each_term(squared, [&](int term, double value) { row[term] += value; });
    });
    for (int term = 0; term < terms; ++term) table[term * count + row_of[i]] = row[term];
  });
}

std::vector<double> Observed::statistics_without(const Coordinates& places,
                                                 std::span<const std::int32_t> absent,
                                                 std::span<const std::int32_t> rows,
                                                 Run& run) const {
  require(std::ssize(absent) == places.size && std::ssize(rows) == list.size(), "bad rows");
  const int width = 1 + interaction.terms();
  const double range = interaction.range();
  std::vector<double> table(places.size * width);
  for_each_point(places.size, run, [&](Index, Index i) {
    double* row = &table[i * width];
    row[0] = 1;
    list.for_each_near(places[i], range, -1, [&](Index j, double squared) {
      if (rows[list.source[j]] == absent[i]) return;
      if (interaction.forbids(squared))
        row[0] = 0;
      else
        interaction.for_each_term(squared, [&](int term, double value) { row[1 + term] += value; });
    });
  });
  return table;
}

Buffer<std::int32_t> Observed::rows_in_order(std::span<const std::int32_t> rows, Index count,
                                             Run& run) const {
  auto ordered = Buffer<std::int32_t>::unset(list.size());
  for_each_point(list.size(), run, [&](Index, Index i) {
    ordered[i] = list.source[i] < std::ssize(rows) ? rows[list.source[i]] : -1;
    require(ordered[i] < count, "the table lacks a point's row");
  });
  return ordered;
}

template <class Visit>
void Observed::for_each_influence(Index i, Visit visit) const {
  const double range = interaction.range();
  if (interaction.kind != Kind::geyer) {
    return list.for_each_neighbour(i, range, [&](Index j, double squared) {
      double change[max_terms];
      std::fill_n(change, interaction.terms(), 0);
      interaction.for_each_term(squared, [&](int term, double value) { change[term] = value; });
      visit(j, change);
    });
  }
  // Two points meet directly, or through a common neighbour that they bring to saturation.
  std::vector<std::pair<Index, double>> parts;
  list.for_each_neighbour(i, range, [&](Index k, double) {
    parts.push_back(
        {k, interaction.last_share(neighbours[i]) + interaction.last_share(neighbours[k])});
    if (const double bend =
            interaction.last_share(neighbours[k]) - interaction.last_share(neighbours[k] - 1))
      list.for_each_neighbour(k, range, [&](Index j, double) { parts.push_back({j, bend}); });
  });
  std::ranges::sort(parts);
  for (auto part = parts.begin(); part != parts.end();) {
    const Index j = part->first;
    double change = 0;
    for (; part != parts.end() && part->first == j; ++part) change += part->second;
    if (j != i && change) visit(j, &change);
  }
}

std::vector<double> Observed::pair_variance(std::span<const double> design, int p,
                                            std::span<const std::int32_t> rows, Index originals,
                                            std::span<const double> theta, double core,
                                            Run& run) const {
  const int terms = interaction.terms(), first = p - terms;
  require(first > 0 && std::ssize(theta) == terms, "the design does not fit the pattern");
  if (!terms) return std::vector<double>(p * p);
  const Index count = design.size() / p;
  const Buffer<std::int32_t> row_of = rows_in_order(rows, count, run);
  const auto ordered = Buffer<double>::unset(list.size() * p);
  for_each_point(list.size(), run, [&](Index, Index i) {
    for (int a = 0; row_of[i] >= 0 && a < p; ++a)
      ordered[i * p + a] = design[a * count + row_of[i]];
  });
  // Each group has its sum and two rows to work in, well apart from the next group's.
  const Index stride = p * p + 2 * p + 16;
  std::vector<double> parts(point_groups * stride), total(p * p);
  for_each_point(list.size(), run, [&](Index group, Index i) {
    if (row_of[i] < 0 || list.source[i] >= originals) return;
    double *sum = &parts[group * stride], *mine = sum + p * p, *theirs = mine + p;
    for_each_influence(i, [&](Index j, const double* change) {
      if (row_of[j] < 0) return;
      for (int a = 0; a < p; ++a) {
        mine[a] = ordered[i * p + a];
        theirs[a] = ordered[j * p + a];
      }
      double log_ratio = 0;
      for (int a = 0; a < terms; ++a) {
        mine[first + a] -= change[a];
        theirs[first + a] -= change[a];
        log_ratio -= change[a] ? theta[a] * change[a] : 0;
        for (int b = 0; b < terms; ++b) sum[(first + a) * p + first + b] += change[a] * change[b];
      }
      if (core > 0 && squared_distance(list.points[i], list.points[j]) <= core * core) return;
      const double excess = std::exp(log_ratio) - 1;
      for (int a = 0; a < p; ++a)
        for (int b = 0; b < p; ++b) sum[a * p + b] += excess * mine[a] * theirs[b];
    });
  });
  for (Index group = 0; group < point_groups; ++group)
    for (int i = 0; i < p * p; ++i) total[i] += parts[group * stride + i];
  return total;
}

}  // namespace mf::points
