#include "chain/scan.hpp"

#include <algorithm>

namespace mf::chain {
namespace {

struct Side {
  Index length, step;

  Side first(Index n) const { return {n, step}; }
  Side reversed() const { return {length, -step}; }
  Index span() const { return (length - 1) * step; }
};

Index even_half(Index length) { return (length / 2 + 1) & ~Index(1); }

struct Walker {
  const bool* mask;
  Run& run;
  std::vector<std::uint32_t> order;

  void visit(Index pixel) {
    if (!mask || mask[pixel]) order.push_back(pixel);
  }

  // Fills a box from `corner` to the far end of side `a`. By a checkerboard argument such a path
  // exists when a is even or all sides are odd; cutting at even lengths keeps that true.
  void fill(Index corner, Side a, Side b, Side c) {
    if (b.length < c.length) std::swap(b, c);
    if (a.length * b.length > 1 << 16) run.poll();
    if (b.length == 1) {
      for (Index i = 0; i < a.length; ++i) visit(corner + i * a.step);
    } else if (a.length == 2 && b.length == 2) {
      const Index up = c.span(), ring[] = {0, up, up + b.step, b.step};
      const int skip = c.length == 2 ? 1 : 3;
      for (int i = 0; i < 4; i += skip) visit(corner + ring[i]);
      for (int i = 3; i >= 0; i -= skip) visit(corner + a.step + ring[i]);
    } else if (2 * a.length > 3 * b.length) {
      const Index half = even_half(a.length);
      fill(corner, a.first(half), b, c);
      fill(corner + half * a.step, a.first(a.length - half), b, c);
    } else {
      // Out along b, across, and back.
      const Index half = a.length / 2;
      const Side out = b.first(even_half(b.length));
      fill(corner, out, a.first(half), c);
      fill(corner + out.length * b.step, a, b.first(b.length - out.length), c);
      fill(corner + a.span() + out.span(), out.reversed(), a.first(a.length - half).reversed(), c);
    }
  }
};

}  // namespace

std::vector<std::uint32_t> hilbert_scan(const Shape& shape, const bool* mask, Run& run) {
  require(volume(shape) > 0 && volume(shape) < Index(1) << 32, "a scan takes 1 to 2^32 pixels");
  Side sides[] = {{shape[2], 1}, {shape[1], shape[2]}, {shape[0], shape[1] * shape[2]}};
  std::ranges::stable_sort(sides, [](Side p, Side q) {
    return std::pair(p.length % 2, -p.length) < std::pair(q.length % 2, -q.length);
  });
  Walker walker{mask, run, {}};
  walker.order.reserve(mask ? std::count(mask, mask + volume(shape), true) : volume(shape));
  walker.fill(0, sides[0], sides[1], sides[2]);
  return std::move(walker.order);
}

}  // namespace mf::chain
