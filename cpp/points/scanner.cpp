#include "points/scanner.hpp"

namespace mf::points {

Scanner::Scanner(const Observed& observed, const Window& window, const Mesh& mesh)
    : observed_(observed),
      window_(window),
      mesh_(mesh),
      has_rings_(observed.interaction.has_rings()),
      has_geyer_(observed.interaction.has(Term::Kind::geyer)),
      near_(observed),
      views_(observed.interaction.types()) {
  require(!observed.interaction.is_smooth(), "smooth statistics need a grid");
  const auto is_same = [](const Circle& a, const Circle& b) {
    return a.about == b.about && a.term->radius == b.term->radius;
  };
  for (int type = 0; type < std::ssize(views_); ++type) {
    View& view = views_[type];
    view.circles = circles_for(observed.interaction, type);
    require(view.circles.size() < 1 << 14, "too many hard cores");
    view.has_new_circles =
        type == 0 || !std::ranges::equal(view.circles, views_[type - 1].circles, is_same);
    for (const Circle& circle : view.circles)
      view.rules.push_back({circle.slot < 0 ? blocked : circle.slot,
                            rounded(circle.term->saturation),
                            circle.term->kind == Term::Kind::geyer ? &circle : nullptr});
    view.rules.push_back({blocked, 0, nullptr});
    view.rules.push_back({tile, 0, nullptr});
  }
}

void Scanner::find_crossings(const Line& line, std::span<const Circle> circles) {
  crossings_.clear();
  std::int16_t rule = 0;
  for (const Circle& circle : circles) {
    near_.for_each_chord(line, circle.about, circle.term->radius,
                         [&](std::int32_t point, const Point& at, double half) {
                           crossings_.push_back({at[0] - half, point, rule, 1});
                           crossings_.push_back({at[0] + half, point, rule, -1});
                         });
    ++rule;
  }
  for (Index i = 0; i < std::ssize(ends_); ++i)
    crossings_.push_back({ends_[i], 0, rule, std::int16_t(i % 2 ? 1 : -1)});
  ++rule;
  for (double x : mesh_.x_breaks) crossings_.push_back({x, 0, rule, 1});
  sort_crossings();
}

void Scanner::find_changes(const View& view) {
  changes_.resize(sorted_.size());
  int counts[max_terms] = {};
  double* change = changes_.data();
  for (const Crossing& crossing : sorted_) {
    const Rule& rule = view.rules[crossing.rule];
    double size = 1;
    if (rule.geyer) {
      const double before = counts[rule.level], after = counts[rule.level] += crossing.sign;
      size = std::abs(std::min(rule.cap, after) - std::min(rule.cap, before)) +
             rounded(next_share(observed_, *rule.geyer, crossing.point));
    }
    *change++ = size * crossing.sign;
  }
}

// Into twice as many buckets as crossings, then within each.
void Scanner::sort_crossings() {
  const Index n = crossings_.size(), buckets = 2 * n;
  const double margin = 2 * observed_.interaction.range(), low = window_.low[0] - margin;
  const double scale = buckets / (window_.high[0] + margin - low);
  const auto bucket = [&](const Crossing& crossing) {
    return Index(std::clamp((crossing.x - low) * scale, 0.0, buckets - 1.0));
  };
  starts_.assign(buckets + 2, 0);
  for (const Crossing& crossing : crossings_) ++starts_[bucket(crossing) + 2];
  int fullest = 0;
  for (Index b = 2; b < buckets + 2; ++b) {
    fullest = std::max(fullest, starts_[b]);
    starts_[b] += starts_[b - 1];
  }
  sorted_.resize(n);
  for (const Crossing& crossing : crossings_) sorted_[starts_[bucket(crossing) + 1]++] = crossing;
  if (fullest > 64) std::ranges::sort(sorted_, {}, &Crossing::x);
  for (Index i = 1; i < n; ++i) {
    if (sorted_[i - 1].x <= sorted_[i].x) continue;
    const Crossing moved = sorted_[i];
    Index j = i;
    for (; j > 0 && moved.x < sorted_[j - 1].x; --j) sorted_[j] = sorted_[j - 1];
    sorted_[j] = moved;
  }
}

}  // namespace mf::points
