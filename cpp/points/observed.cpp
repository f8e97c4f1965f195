#include "points/observed.hpp"

#include "core/math.hpp"

namespace mf::points {

Observed::Observed(const Coordinates& points, std::span<const std::uint8_t> types,
                   Interaction given, Run& run)
    : interaction(std::move(given)),
      list(points, interaction.range(), run),
      counters_(interaction.counters()),
      types_(points.size),
      counts_(points.size * counters_) {
  require(types.empty() || std::ssize(types) == points.size, "each point needs a type");
  for (Index i = 0; i < std::ssize(types); ++i) {
    types_[i] = types[list.source[i]];
    require(types_[i] < interaction.types(), "unknown type");
  }
  if (!counters_) return;
  for_each_point(list.size(), run, [&](Index, Index i) {
    list.for_each_neighbour(i, interaction.range(), [&](Index j, double squared) {
      interaction.for_each_count(types_[i], types_[j], squared,
                                 [&](const auto& link) { ++counts_[i * counters_ + link.slot]; });
    });
  });
}

void Observed::statistics(std::span<const std::int32_t> rows, std::span<double> table,
                          Run& run) const {
  if (!interaction.most_slots()) return;
  const Index count = table.size() / interaction.most_slots();
  const Buffer<std::int32_t> row_of = rows_in_order(rows, count, run);
  for_each_point(list.size(), run, [&](Index, Index i) {
    if (row_of[i] < 0) return;
    double row[max_terms];
    interaction.statistics(types_[i], true, near(list.points[i], i), row);
    for (Index slot = 0; slot < std::ssize(interaction.slots(types_[i])); ++slot)
      table[slot * count + row_of[i]] = row[slot];
  });
}

std::vector<Observed::ClosePairs> Observed::close_pairs(std::span<const double> lower,
                                                        Run& run) const {
  require(lower.size() == interaction.terms.size(), "each term needs a lower distance");
  std::vector<double> low;
  double range = 0;
  for (std::size_t term = 0; term < lower.size(); ++term) {
    low.push_back(lower[term] < 0 ? -1 : lower[term] * lower[term]);
    if (lower[term] < interaction.terms[term].radius)
      range = std::max(range, interaction.terms[term].radius);
  }
  const std::vector<ClosePairs> none(lower.size(), {0, infinity});
  std::vector parts(point_groups, none);
  for_each_point(range > 0 ? list.size() : 0, run, [&](Index group, Index i) {
    list.for_each_neighbour(i, range, [&](Index j, double squared) {
      for (const Interaction::Link& link : interaction.links(types_[i], types_[j]))
        if (low[link.term] < squared && squared <= link.high) {
          ClosePairs& pairs = parts[group][link.term];
          pairs = {pairs.count + 1, std::min(pairs.least_distance, std::sqrt(squared))};
        }
    });
  });
  std::vector<ClosePairs> total = none;
  for (const std::vector<ClosePairs>& part : parts)
    for (std::size_t term = 0; term < total.size(); ++term)
      total[term] = {total[term].count + part[term].count,
                     std::min(total[term].least_distance, part[term].least_distance)};
  return total;
}

std::vector<double> Observed::probe(const Coordinates& places, const Coordinates& offsets, int type,
                                    std::span<const std::int32_t> absent, int absent_type,
                                    std::span<const std::int32_t> rows,
                                    std::span<const double> theta, Run& run) const {
  require(std::ssize(absent) == places.size && offsets.size == places.size &&
              std::ssize(rows) == list.size() && theta.size() == interaction.terms.size() &&
              std::min(type, absent_type) >= 0 && std::max(type, absent_type) < interaction.types(),
          "bad probes");
  const int slots = interaction.slots(type).size();
  std::vector<double> table(places.size * (2 + slots));
  for_each_point(places.size, run, [&](Index, Index i) {
    const Point place = places[i], gone = difference(place, offsets[i]);
    const auto others = [&](auto visit) {
      list.for_each_near(place, interaction.range(), -1, [&](Index j, double squared) {
        if (rows[list.source[j]] == absent[i]) return;
        std::int32_t counts[max_terms];
        std::copy_n(counts_of(j), counters_, counts);
        if (counters_)
          interaction.for_each_count(types_[j], absent_type, squared_distance(list.points[j], gone),
                                     [&](const auto& link) { --counts[link.slot]; });
        visit(Neighbour{difference(list.points[j], place), squared, types_[j], counts});
      });
    };
    double without[max_terms], with[max_terms], *row = &table[i * (2 + slots)];
    if (!interaction.statistics(type, false, others, without)) return;
    const bool is_allowed = interaction.statistics(type, false, near(place, -1), with);
    for (int slot = 0; slot < slots; ++slot) with[slot] -= without[slot];
    row[0] = 1;
    row[1] = is_allowed ? interaction.log_factor(type, with, theta) : -infinity;
    std::copy_n(without, slots, row + 2);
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

}  // namespace mf::points
