#include "points/interaction.hpp"

#include "core/math.hpp"

namespace mf::points {
namespace {

constexpr double turn = 2 * std::numbers::pi;

struct Arc {
  double from, to;
};

// The arc of the circle about `centre` that lies in an equal disc about `other`.
Arc arc_inside(const Point& centre, const Point& other, double radius) {
  const double towards = std::atan2(other[1] - centre[1], other[0] - centre[0]);
  const double half =
      std::acos(std::min(1.0, std::sqrt(squared_distance(centre, other)) / (2 * radius)));
  return {towards - half, towards + half};
}

// Half the integral of x dy - y dx along the parts of `whole` that none of the `covered` arcs hide.
double swept_area(const Point& centre, double radius, Arc whole, std::vector<Arc>& covered) {
  const std::size_t given = covered.size();
  for (std::size_t i = 0; i < given; ++i) {
    const double shift = turn * std::floor((covered[i].from - whole.from) / turn);
    const Arc arc = {covered[i].from - shift, covered[i].to - shift};
    covered[i] = arc;
    if (arc.to - turn > whole.from) covered.push_back({whole.from, arc.to - turn});
  }
  covered.push_back({whole.to, infinity});
  std::ranges::sort(covered, {}, &Arc::from);
  double area = 0, at = whole.from;
  for (const Arc& arc : covered) {
    if (arc.from > at)
      area += radius * (arc.from - at) + centre[0] * (std::sin(arc.from) - std::sin(at)) -
              centre[1] * (std::cos(arc.from) - std::cos(at));
    at = std::max(at, arc.to);
  }
  return area * radius / 2;
}

}  // namespace

// By Green's theorem. The bare part is bounded by the disc's own bare arcs, and by those arcs of
// the others that lie inside it and in no third disc.
double covered_share(std::span<const Point> centres, double radius) {
  if (centres.empty()) return 0;
  const double same = 1e-18 * radius * radius;
  thread_local std::vector<Arc> covered;
  covered.clear();
  for (const Point& centre : centres) {
    if (squared_distance(centre, {}) < same) return 1;
    covered.push_back(arc_inside({}, centre, radius));
  }
  double bare = swept_area({}, radius, {0, turn}, covered);
  for (const Point& centre : centres) {
    covered.clear();
    bool is_repeat = false;
    for (const Point& other : centres) {
      const double squared = squared_distance(centre, other);
      if (squared < same)
        is_repeat |= &other < &centre;
      else if (squared < 4 * radius * radius)
        covered.push_back(arc_inside(centre, other, radius));
    }
    if (!is_repeat) bare -= swept_area(centre, radius, arc_inside(centre, {}, radius), covered);
  }
  return std::clamp(1 - bare / (std::numbers::pi * radius * radius), 0.0, 1.0);
}

double Term::of_pair(double squared) const {
  if (kind == Kind::band) return 1;
  const double distance = std::sqrt(squared);
  if (kind == Kind::ramp) return std::log(std::max((distance - inner) / (radius - inner), 1e-300));
  double factor = scale / distance, result = sign;
  if (exponent != int(exponent)) return sign * std::pow(factor, exponent);
  for (int n = exponent; n; n >>= 1, factor *= factor)
    if (n & 1) result *= factor;
  return result;
}

Interaction::Interaction(std::vector<Term> given, int types) : terms(std::move(given)) {
  using Kind = Term::Kind;
  require(types >= 1 && types <= max_types, "too many types");
  slots_.resize(types);
  links_.resize(types * types);
  for (int index = 0; index < std::ssize(terms); ++index) {
    const Term& term = terms[index];
    const bool is_blind = term.a == any_type && term.b == any_type;
    const bool is_typed = std::min(term.a, term.b) >= 0 && std::max(term.a, term.b) < types;
    require((is_blind || (is_typed && !term.is_smooth())) && term.radius > 0 &&
                term.exponent >= 0 && term.exponent <= 100,
            "bad term");
    require(!term.is_ring() ||
                (is_blind && index > 0 && terms[index - 1].kind == Kind::band &&
                 terms[index - 1].a == any_type && terms[index - 1].radius == term.inner),
            "a band must start where the one before ends");
    range_ = std::max(range_, term.radius);
    kinds_ |= 1 << int(term.kind);
    for (int u = 0; u < types; ++u)
      for (int v = 0; v < types && term.involves(u); ++v)
        if (term.joins(u, v))
          links_[u * types + v].push_back(
              {term.kind, index, int(slots_[u].size()), int(slots_[v].size()),
               term.is_ring() ? term.inner * term.inner : -1, term.radius * term.radius});
    for (int u = 0; u < types; ++u)
      if (term.involves(u) && term.kind != Kind::hard_core) {
        slots_[u].push_back(index);
        most_slots_ = std::max<int>(most_slots_, slots_[u].size());
      }
  }
  require(most_slots_ <= max_terms, "too many terms");
}

double Interaction::pair_potential(std::span<const double> theta, int type, int other,
                                   double distance) const {
  require(
      theta.size() == terms.size() && std::min(type, other) >= 0 && std::max(type, other) < types(),
      "bad coefficients or types");
  const std::int32_t alone[max_terms] = {};
  const Neighbour neighbour{{distance, 0, 0}, distance * distance, other, alone};
  double row[max_terms];
  const bool is_allowed = statistics(type, false, [&](auto visit) { visit(neighbour); }, row);
  return is_allowed ? log_factor(type, row, theta) : -infinity;
}

}  // namespace mf::points
