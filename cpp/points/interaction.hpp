// Interactions, as the statistics that a location has given its neighbours. Fitting, errors and
// simulation all take them from here.
#pragma once

#include <span>
#include <vector>

#include "points/geometry.hpp"

namespace mf::points {

constexpr int max_terms = 64;  // for a point of any one type
constexpr int max_types = 64;
constexpr int any_type = -1;

// One statistic, or a hard core, between the points of types a and b out to `radius`.
struct Term {
  enum class Kind {
    hard_core,  // no neighbour may be this near
    band,       // the neighbours beyond `inner`, which is 0 or the radius of the term before
    geyer,      // the rise in the sum over points of min(saturation, neighbours)
    power,      // the sum of sign * (scale / d)^exponent
    ramp,       // the sum of log((d - inner) / (radius - inner))
    area,       // the share of a disc of half the radius that the neighbours' discs cover
  };

  Kind kind;
  double radius;
  int a = any_type, b = any_type;
  double inner = 0, saturation = 0, scale = 0, exponent = 0, sign = 1;
  double floor = 0;  // on a grid, a smooth statistic plus this is pooled in bins under 2% wide

  bool involves(int type) const { return a == any_type || a == type || b == type; }
  int partner_of(int type) const { return a == type ? b : a; }
  bool joins(int u, int v) const { return a == any_type || (involves(u) && partner_of(u) == v); }
  bool is_ring() const { return kind == Kind::band && inner > 0; }
  bool is_smooth() const { return kind == Kind::power || kind == Kind::ramp || kind == Kind::area; }

  // Geyer: what a point's last neighbour added to its part of the sum.
  double last_share(int neighbours) const {
    return std::min<double>(saturation, neighbours) - std::min<double>(saturation, neighbours - 1);
  }

  // What one neighbour adds to a band, a power or a ramp.
  double of_pair(double squared) const;
};

// The share of the disc about the origin that equal discs about `centres` cover, in the plane.
double covered_share(std::span<const Point> centres, double radius);

// A point, as seen from a location.
struct Neighbour {
  Point offset;
  double squared;
  int type;
  const std::int32_t* counts;  // of its own neighbours, in the slot of each Geyer term
};

// A location of one type has a statistic for each term that involves it, in that term's slot.
class Interaction {
 public:
  // A term, between a location of one type and a neighbour of another.
  struct Link {
    Term::Kind kind;
    int term, slot, their_slot;
    double low, high;  // of the squared distance

    bool spans(double squared) const { return low < squared && squared <= high; }
  };

  Interaction(std::vector<Term> terms, int types);

  int types() const { return slots_.size(); }
  double range() const { return range_; }
  bool has(Term::Kind kind) const { return kinds_ >> int(kind) & 1; }
  bool has_rings() const { return std::ranges::any_of(terms, &Term::is_ring); }
  bool is_smooth() const { return std::ranges::any_of(terms, &Term::is_smooth); }

  // The term in each slot.
  std::span<const int> slots(int type) const { return slots_[type]; }
  int most_slots() const { return most_slots_; }
  // The length of a point's `counts`.
  int counters() const { return has(Term::Kind::geyer) ? most_slots_ : 0; }
  std::span<const Link> links(int type, int other) const { return links_[type * types() + other]; }

  // Fills the slots of a location, and returns false if a hard core covers it.
  // for_each_near(visit) gives each other point in range; `is_present` if they count this one.
  template <class Near>
  bool statistics(int type, bool is_present, Near for_each_near, double* row) const;

  // Calls visit(link) for the Geyer terms under which two points are neighbours.
  template <class Visit>
  void for_each_count(int type, int other, double squared, Visit visit) const {
    for (const Link& link : links(type, other))
      if (link.kind == Term::Kind::geyer && link.spans(squared)) visit(link);
  }

  // `theta` has a coefficient for each term; it may be minus infinity, and a hard core's is unused.
  double log_factor(int type, const double* row, std::span<const double> theta) const {
    double total = 0;
    for (int slot = 0; int term : slots_[type])
      if (const double value = row[slot++]) total += theta[term] * value;
    return total;
  }

  // What two points alone, at this distance, add to the log density.
  double pair_potential(std::span<const double> theta, int type, int other, double distance) const;

  std::vector<Term> terms;

 private:
  std::vector<std::vector<int>> slots_;
  std::vector<std::vector<Link>> links_;
  double range_ = 0;
  int most_slots_ = 0, kinds_ = 0;
};

// The statistic of an area term.
template <class Near>
double coverage(const Term& term, Near for_each_near) {
  thread_local std::vector<Point> centres;
  centres.clear();
  for_each_near([&](const Neighbour& other) {
    if (other.squared <= term.radius * term.radius) centres.push_back(other.offset);
  });
  return covered_share(centres, term.radius / 2);
}

template <class Near>
bool Interaction::statistics(int type, bool is_present, Near for_each_near, double* row) const {
  using Kind = Term::Kind;
  const std::span<const int> own = slots(type);
  int counts[max_terms];
  row[0] = counts[0] = 0;  // apart, since most models have one slot and filling calls memset
  for (std::size_t slot = 1; slot < own.size(); ++slot) row[slot] = counts[slot] = 0;
  if (range_ == 0) return true;
  bool is_allowed = true;
  for_each_near([&](const Neighbour& other) {
    for (const Link& link : links(type, other.type)) {
      if (!link.spans(other.squared)) continue;
      const Term& term = terms[link.term];
      if (link.kind == Kind::band)
        row[link.slot] += 1;
      else if (link.kind == Kind::hard_core)
        is_allowed = false;
      else if (link.kind == Kind::geyer)
        row[link.slot] += term.last_share(++counts[link.slot]) +
                          term.last_share(other.counts[link.their_slot] + !is_present);
      else if (link.kind != Kind::area)
        row[link.slot] += term.of_pair(other.squared);
    }
  });
  if (has(Kind::area) && is_allowed)
    for (std::size_t slot = 0; slot < own.size(); ++slot)
      if (terms[own[slot]].kind == Kind::area)
        row[slot] = coverage(terms[own[slot]], for_each_near);
  return is_allowed;
}

}  // namespace mf::points
