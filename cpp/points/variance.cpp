#include "points/variance.hpp"

namespace mf::points {
namespace {

// What removing one point takes from a statistic of another. It is the same either way round.
struct Influence {
  Index point;
  int term, slot, their_slot;
  double change;
};

// Two points meet directly, or through a common neighbour that they bring to saturation.
void add_geyer(const Observed& observed, Index i, Index k, const Interaction::Link& link,
               std::vector<Influence>& found) {
  const Interaction& interaction = observed.interaction;
  const Term& term = interaction.terms[link.term];
  const int mine = observed.counts_of(i)[link.slot],
            theirs = observed.counts_of(k)[link.their_slot];
  if (const double change = term.last_share(mine) + term.last_share(theirs))
    found.push_back({k, link.term, link.slot, link.their_slot, change});
  const double bend = term.last_share(theirs) - term.last_share(theirs - 1);
  if (!bend || theirs < 2) return;
  observed.list.for_each_neighbour(k, term.radius, [&](Index j, double) {
    for (const auto& onward : interaction.links(observed.type_of(k), observed.type_of(j)))
      if (onward.term == link.term && j != i)
        found.push_back({j, link.term, link.slot, onward.their_slot, bend});
  });
}

double coverage_without(const Observed& observed, const Term& term, Index i, Index absent) {
  const CellList& list = observed.list;
  return coverage(term, [&](auto visit) {
    list.for_each_neighbour(i, term.radius, [&](Index j, double squared) {
      if (j != absent) visit({difference(list.points[j], list.points[i]), squared, 0, nullptr});
    });
  });
}

// Those on point i, whose statistics are `own`, with each other point's together.
void find_influences(const Observed& observed, Index i, const double* own,
                     std::vector<Influence>& found) {
  using Kind = Term::Kind;
  const Interaction& interaction = observed.interaction;
  found.clear();
  observed.list.for_each_neighbour(i, interaction.range(), [&](Index j, double squared) {
    for (const auto& link : interaction.links(observed.type_of(i), observed.type_of(j))) {
      const Term& term = interaction.terms[link.term];
      if (!link.spans(squared) || link.kind == Kind::hard_core) continue;
      if (link.kind == Kind::geyer) {
        add_geyer(observed, i, j, link, found);
        continue;
      }
      const double change = link.kind == Kind::area
                                ? own[link.slot] - coverage_without(observed, term, i, j)
                                : term.of_pair(squared);
      found.push_back({j, link.term, link.slot, link.their_slot, change});
    }
  });
  if (interaction.has(Kind::geyer)) std::ranges::sort(found, {}, &Influence::point);
}

struct alignas(64) PairSums {
  std::vector<double> sums, mine, theirs;
  std::vector<Influence> found;
};

}  // namespace

std::vector<double> pair_variance(const Observed& observed, const Events& events,
                                  std::span<const double> theta, std::span<const double> cores,
                                  Run& run) {
  const Interaction& interaction = observed.interaction;
  const CellList& list = observed.list;
  const int first = events.trend_columns, types = interaction.types();
  const Index p = events.coefficients, width = first + interaction.most_slots();
  require(first > 0 && theta.size() == interaction.terms.size() &&
              std::ssize(cores) == types * types && std::ssize(events.columns) == types,
          "the events do not fit the interaction");
  for (int type = 0; type < types; ++type)
    require(events.columns[type].size() == first + interaction.slots(type).size() &&
                std::ranges::all_of(events.columns[type], [&](int c) { return 0 <= c && c < p; }),
            "bad columns");
  std::vector<double> total(p * p);
  if (!interaction.most_slots()) return total;

  const Index count = events.table.size() / width;
  const Buffer<std::int32_t> row_of = observed.rows_in_order(events.rows, count, run);
  const auto ordered = Buffer<double>::unset(list.size() * width);
  for_each_point(list.size(), run, [&](Index, Index i) {
    for (int a = 0; row_of[i] >= 0 && a < width; ++a)
      ordered[i * width + a] = events.table[a * count + row_of[i]];
  });

  const auto add_pair = [&](PairSums& part, Index i, std::span<const Influence> changes) {
    const Index j = changes[0].point;
    const int u = observed.type_of(i), v = observed.type_of(j);
    const std::vector<int>&rows = events.columns[u], &columns = events.columns[v];
    double *mine = part.mine.data(), *theirs = part.theirs.data(), log_ratio = 0;
    for (int a = 0; a < width; ++a) {
      mine[a] = ordered[i * width + a];
      theirs[a] = ordered[j * width + a];
    }
    for (const Influence& one : changes) {
      mine[first + one.slot] -= one.change;
      theirs[first + one.their_slot] -= one.change;
      log_ratio -= one.change ? theta[one.term] * one.change : 0;
      for (const Influence& other : changes)
        part.sums[rows[first + one.slot] * p + rows[first + other.slot]] +=
            one.change * other.change;
    }
    const double core = cores[u * types + v];
    if (core > 0 && squared_distance(list.points[i], list.points[j]) <= core * core) return;
    const double excess = std::exp(log_ratio) - 1;
    for (std::size_t a = 0; a < rows.size(); ++a) {
      double* sums = &part.sums[rows[a] * p];
      for (std::size_t b = 0; b < columns.size(); ++b)
        sums[columns[b]] += excess * mine[a] * theirs[b];
    }
  };

  const Index groups = std::clamp<Index>((1 << 24) / (p * p), 1, point_groups);
  std::vector<PairSums> parts(groups);
  const auto add_point = [&](Index group, Index i) {
    if (row_of[i] < 0 || list.source[i] >= events.originals) return;
    PairSums& part = parts[group];
    if (part.sums.empty()) {
      part.sums.resize(p * p);
      part.mine.resize(width);
      part.theirs.resize(width);
    }
    find_influences(observed, i, &ordered[i * width + first], part.found);
    for (auto start = part.found.begin(), end = start; start != part.found.end(); start = end) {
      while (end != part.found.end() && end->point == start->point) ++end;
      if (row_of[start->point] >= 0) add_pair(part, i, {start, end});
    }
  };
  for_each_point(list.size(), run, add_point, groups);
  for (const PairSums& part : parts)
    for (std::size_t i = 0; i < part.sums.size(); ++i) total[i] += part.sums[i];
  return total;
}

}  // namespace mf::points
