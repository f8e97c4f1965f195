#include "points/mesh.hpp"

namespace mf::points {

void NearLine::gather(const Line& line) {
  const double range = observed_.interaction.range();
  stretches_.clear();
  if (range > 0)
    observed_.list.for_each_stretch(
        {-1e300, line.y - range, line.z - range}, {1e300, line.y + range, line.z + range},
        [&](Index first, Index end) { stretches_.push_back({first, end}); });
  if (stretches_ == gathered_ && !ys_.empty()) return;
  gathered_ = stretches_;

  starts_.assign(observed_.interaction.types() + 2, 0);
  for (const auto& [first, end] : stretches_)
    for (Index i = first; i < end; ++i) ++starts_[observed_.type_of(i) + 2];
  for (std::size_t type = 2; type < starts_.size(); ++type) starts_[type] += starts_[type - 1];
  const Index room = starts_.back() + 8;  // a vector more, for the kernels
  for (auto* values : {&ys_, &zs_, &halves_}) values->resize(room);
  points_.resize(room);
  hits_.resize(room);
  for (const auto& [first, end] : stretches_)
    for (Index i = first; i < end; ++i) {
      const Index at = starts_[observed_.type_of(i) + 1]++;
      points_[at] = i;
      ys_[at] = observed_.list.points[i][1];
      zs_[at] = observed_.list.points[i][2];
    }
}

std::vector<Circle> circles_for(const Interaction& interaction, int type) {
  std::vector<Circle> circles;
  int slot = 0;
  for (int index = 0; index < std::ssize(interaction.terms); ++index) {
    const Term& term = interaction.terms[index];
    if (!term.involves(type)) continue;
    Circle circle{
        &term, term.partner_of(type), term.kind == Term::Kind::hard_core ? -1 : slot++, {}};
    for (int other = 0; other < interaction.types(); ++other)
      for (const Interaction::Link& link : interaction.links(type, other))
        if (link.term == index) circle.their_slots[other] = link.their_slot;
    circles.push_back(circle);
  }
  return circles;
}

const double* from_levels(std::span<const Circle> circles, const double* levels, double* room) {
  for (const Circle& circle : circles)
    if (const int slot = circle.slot; slot >= 0)
      room[slot] = circle.term->is_ring() ? levels[slot] - levels[slot - 1] : levels[slot];
  return room;
}

}  // namespace mf::points
