#include "points/geometry.hpp"

namespace mf::points {

Window::Window(int dimensions, const Point& low, const Point& high, const std::vector<Edge>& edges,
               double border)
    : dimensions(dimensions),
      low(low),
      high(high),
      border_(border),
      strips_(std::min<Index>(edges.size(), 1024)) {
  require(dimensions >= 1 && dimensions <= 3, "a window has 1 to 3 dimensions");
  for (int axis = 0; axis < dimensions; ++axis)
    require(low[axis] < high[axis], "the window is empty");
  for (const Edge& edge : edges)
    for (Index s = strip(std::min(edge[1], edge[3]) - border);
         s <= strip(std::max(edge[1], edge[3]) + border); ++s)
      strips_[s].push_back(edge);
}

Index Window::strip(double y) const {
  return std::clamp((y - low[1]) / (high[1] - low[1]) * strips_.size(), 0.0, strips_.size() - 1.0);
}

template <class Visit>
void Window::for_each_crossing(double y, Visit visit) const {
  for (const auto& [x0, y0, x1, y1] : strips_[strip(y)])
    if ((y0 <= y) != (y1 <= y)) visit(x0 + (y - y0) / (y1 - y0) * (x1 - x0));
}

void Window::crossings(double y, std::vector<double>& ends) const {
  ends.clear();
  if (strips_.empty())
    ends = {low[0], high[0]};
  else
    for_each_crossing(y, [&](double x) { ends.push_back(x); });
  std::ranges::sort(ends);
  if (border_ > 0 && !strips_.empty()) remove_border(y, ends);
}

// The places near an edge are two discs and the band between them, which a line meets in one
// interval.
void Window::remove_border(double y, std::vector<double>& ends) const {
  std::vector<std::pair<double, double>> closed;
  for (const auto& [x0, y0, x1, y1] : strips_[strip(y)]) {
    double from = 1e300, to = -1e300;
    const auto include = [&](double x) {
      from = std::min(from, x);
      to = std::max(to, x);
    };
    const double dx = x1 - x0, dy = y1 - y0,
                 scale = border_ / (std::sqrt(dx * dx + dy * dy) + 1e-300);
    for (double side : {-1, 1}) {
      if (const double room = border_ * border_ - (y - y0) * (y - y0); room > 0)
        include(x0 + side * std::sqrt(room));
      if (const double room = border_ * border_ - (y - y1) * (y - y1); room > 0)
        include(x1 + side * std::sqrt(room));
      const double along = dy ? (y - y0 - side * scale * dx) / dy : -1;
      if (along >= 0 && along <= 1) include(x0 - side * scale * dy + along * dx);
    }
    if (from < to) closed.push_back({from, to});
  }
  if (ends.empty()) return;
  for (std::size_t i = 1; i + 1 < ends.size(); i += 2) closed.push_back({ends[i], ends[i + 1]});
  closed.push_back({ends.back(), 1e300});
  std::ranges::sort(closed);
  double at = ends.front();
  ends.clear();
  for (const auto& [from, to] : closed) {
    if (from > at) ends.insert(ends.end(), {at, from});
    at = std::max(at, to);
  }
}

bool Window::contains(const Point& point) const {
  bool inside = strips_.empty();
  if (!inside) for_each_crossing(point[1], [&](double x) { inside ^= x < point[0]; });
  return inside;
}

Cells::Cells(const Point& low, const Point& high, double least_side, double most_cells) : low(low) {
  double side = least_side;
  for (int axis = 0; axis < 3; ++axis)
    side = std::max({side, (high[axis] - low[axis]) / most_cells, 1e-300});
  const auto count = [&](int axis) {
    return std::max(1.0, std::floor((high[axis] - low[axis]) / side));
  };
  while (count(0) * count(1) * count(2) > most_cells) side *= 1.1;
  for (int axis = 0; axis < 3; ++axis) {
    counts[axis] = count(axis);
    scale[axis] = high[axis] - low[axis] > 1e-290 ? counts[axis] / (high[axis] - low[axis]) : 0;
  }
}

}  // namespace mf::points
