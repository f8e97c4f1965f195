// The graph of an image's pixels, laid out for vector sweeps.
//
// Pixels are dealt into up to 8 planes by the parity of each coordinate. No pixel has a neighbour
// in its own plane, and each neighbour lies at a fixed offset. So a plane is one flat array that
// vectors and threads can update in any order. Padding and masked pixels are sites with label 0.
#pragma once

#include <algorithm>
#include <vector>

#include "core/run.hpp"
#include "lattice/kernels.hpp"

namespace mf::lattice {

// One of each opposite pair of steps to a neighbour.
struct Direction {
  Shape step;
  float weight;

  bool is_axial() const { return std::abs(step[0]) + std::abs(step[1]) + std::abs(step[2]) == 1; }
};

// Part of a row of pixels, starting at an even column.
struct Strip {
  Shape first;
  Index pixel, length;
  Site even, odd;  // the sites of its first two pixels

  Site site(Index i) const { return (i % 2 ? odd : even) + i / 2; }
};

class Lattice {
 public:
  // Work is split into at most this many groups whatever the thread count, so sums keep their
  // order.
  static constexpr int max_groups = 64;

  Lattice(const Shape& shape, const bool* mask, std::vector<Direction> directions, Run& run);
  Lattice(const Lattice&) = delete;

  // Gives each edge its own weight: fill(direction, strip, weights) sets those of the edges that
  // leave the strip's pixels. They are multiplied by the direction's.
  void weigh_edges(const std::function<void(int, const Strip&, float*)>& fill, Run& run);
  // The same, from weights[direction][pixel].
  void weigh_edges(std::span<const float> weights, Run& run);

  const Shape& shape() const { return shape_; }
  Site sites() const { return sites_; }
  Index pixels() const { return pixels_; }  // those in the mask
  const std::vector<Direction>& directions() const { return directions_; }
  const Buffer<std::uint8_t>& inside() const { return inside_; }
  // Batches of one colour hold no two neighbours.
  const std::vector<std::vector<Batch>>& colours() const { return colours_; }
  int groups() const;
  // Of an inner pixel's neighbours, before any edge weights; at least 2.
  double total_weight() const;

  Site site(const Shape& at) const {
    const int plane = at[0] % 2 * plane_step_[0] + at[1] % 2 * plane_step_[1] + at[2] % 2;
    return plane * plane_size_ + margin_ + (at[0] / 2 * cells_[1] + at[1] / 2) * cells_[2] +
           at[2] / 2;
  }
  const Stencil& stencil(Site site) const { return stencils_[site / plane_size_]; }
  static float weight(const Stencil& stencil, int n, Site site) {
    return stencil.edges[0] ? stencil.edges[n][site] : stencil.weights[n];
  }

  // Colour after colour, calls visit(batch, group, worker). A group is on one thread at a time.
  void for_each_batch(Run& run, const std::function<void(const Batch&, int, int)>& visit) const;
  void for_each_strip(Run& run, const std::function<void(const Strip&)>& visit) const;

  // Batches are numbered in that same order.
  Index batch_count() const;
  Index number(const Batch& batch) const;

  // Calls visit(site, stencil) for the pixels in the mask, in sweep order, on this thread.
  template <class Visit>
  void for_each_site(Run& run, Visit visit) const {
    for (const std::vector<Batch>& colour : colours_)
      for (const Batch& batch : colour) {
        run.poll();
        for (Site first : std::span(batch.chunks, batch.size))
          for (Site site = first; site < first + chunk_sites; ++site)
            if (inside_[site]) visit(site, *batch.stencil);
      }
  }

  template <class From, class To>
  static void pack(const Strip& strip, const From* pixels, To* sites) {
    To *even = sites + strip.even, *odd = sites + strip.odd;
    const Index pairs = strip.length / 2;
    for (Index i = 0; i < pairs; ++i) {
      even[i] = pixels[2 * i];
      odd[i] = pixels[2 * i + 1];
    }
    if (strip.length % 2) even[pairs] = pixels[2 * pairs];
  }

  template <class From, class To>
  void pack(const From* pixels, To* sites, Run& run) const {
    for_each_strip(run, [&](const Strip& strip) { pack(strip, pixels + strip.pixel, sites); });
  }

  template <class T>
  void unpack(const T* sites, T* pixels, Run& run) const {
    for_each_strip(run, [&](const Strip& strip) {
      const T *even = sites + strip.even, *odd = sites + strip.odd;
      T* out = pixels + strip.pixel;
      const Index pairs = strip.length / 2;
      for (Index i = 0; i < pairs; ++i) {
        out[2 * i] = even[i];
        out[2 * i + 1] = odd[i];
      }
      if (strip.length % 2) out[2 * pairs] = even[pairs];
    });
  }

  static constexpr Index strip_length = 2048;

 private:
  Shape parity(int plane) const;
  void make_batches(Run& run);

  Shape shape_, cells_, plane_step_;
  int planes_;
  Site margin_, plane_size_, sites_;
  Index pixels_;
  std::vector<Direction> directions_;
  std::vector<Stencil> stencils_;
  Buffer<std::uint8_t> inside_;
  Buffer<float> edges_;  // [direction][site]
  std::vector<std::vector<Site>> chunks_;
  std::vector<std::vector<Batch>> colours_;
};

}  // namespace mf::lattice
