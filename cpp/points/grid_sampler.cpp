#include "points/grid_sampler.hpp"

namespace mf::points {

GridSampler::GridSampler(const Observed& observed, const Window& window, const Mesh& mesh,
                         const Grid& grid)
    : observed_(observed),
      window_(window),
      mesh_(mesh),
      grid_(grid),
      has_rings_(observed.interaction.has_rings()),
      near_(observed) {
  for (int type = 0; type < observed.interaction.types(); ++type)
    circles_.push_back(circles_for(observed.interaction, type));
}

template <class Add>
void GridSampler::for_each_row(const Line& line, const Circle& circle, Index first, Index count,
                               Add add) {
  near_.for_each_chord(
      line, circle.about, circle.term->radius, [&](Index point, const Point& at, double half) {
        const double middle = (at[0] - centre(first)) / grid_.step, reach = half / grid_.step;
        const Index low = std::clamp<double>(middle - reach, 0, count);
        const Index end = std::clamp<double>(middle + reach + 2, 0, count);
        const double across = squared_distance(at, {at[0], line.y, line.z});
        add(point, CellRow{centre(first + low) - at[0], grid_.step, across, end - low}, low);
      });
}

void GridSampler::sum_levels(const Line& line, int type, Index first, Index count) {
  using Kind = Term::Kind;
  const Kernels& kernel = kernels();
  stride_ = count + 8;  // a vector more, for the kernels
  levels_.assign((1 + observed_.interaction.slots(type).size()) * stride_, 0);
  for (const Circle& circle : circles_[type]) {
    const Term& term = *circle.term;
    double* sums = level(circle.slot);
    for_each_row(line, circle, first, count, [&](Index, const CellRow& row, Index low) {
      if (term.kind == Kind::power)
        kernel.add_power(row, term.radius, term.scale, term.exponent, term.sign, sums + low);
      else if (term.kind == Kind::ramp)
        kernel.add_ramp(row, term.inner, term.radius, sums + low);
      else
        kernel.add_within(row, term.radius, 1, sums + low);
    });
    // These two follow from more than the number of neighbours.
    if (term.kind == Kind::geyer) {
      for (Index i = 0; i < count; ++i) sums[i] = std::min(sums[i], term.saturation);
      for_each_row(line, circle, first, count, [&](Index point, const CellRow& row, Index low) {
        kernel.add_within(row, term.radius, next_share(observed_, circle, point), sums + low);
      });
    } else if (term.kind == Kind::area) {
      for (Index i = 0; i < count; ++i)
        if (sums[i]) sums[i] = coverage(term, observed_.near({centre(first + i), line.y, 0}, -1));
    }
  }
}

}  // namespace mf::points
