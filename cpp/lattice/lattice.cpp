#include "lattice/lattice.hpp"

#include <bit>
#include <cstring>

#include "core/sample.hpp"

namespace mf::lattice {

Lattice::Lattice(const Shape& shape, const bool* mask, std::vector<Direction> directions, Run& run)
    : shape_(shape), planes_(1), directions_(std::move(directions)) {
  require(2 * directions_.size() <= max_neighbours, "too many directions");
  for (int axis = 2; axis >= 0; --axis) {
    // One padding cell ends each row, and serves the start of the next as well. The margins do
    // that for the outermost axis.
    const bool outermost =
        std::all_of(shape.begin(), shape.begin() + axis, [](Index n) { return n == 1; });
    cells_[axis] = ceil_div(shape[axis], 2) + (shape[axis] > 1 && !outermost);
    plane_step_[axis] = planes_;
    planes_ *= shape[axis] > 1 ? 2 : 1;
  }
  const Site reach = (shape[0] > 1) * cells_[1] * cells_[2] + (shape[1] > 1) * cells_[2] + 1;
  margin_ = ceil_div(reach, chunk_sites) * chunk_sites;
  // An odd number of chunks keeps the planes and channels from sharing cache sets.
  plane_size_ = (ceil_div(margin_ + volume(cells_), chunk_sites) | 1) * chunk_sites;
  sites_ = (ceil_div(planes_ * plane_size_ + margin_, chunk_sites) | 1) * chunk_sites;

  for (int plane = 0; plane < planes_; ++plane) {
    Stencil stencil{};
    for (const Direction& direction : directions_)
      for (int sign : {1, -1}) {
        Shape from = parity(plane), to;
        for (int axis = 0; axis < 3; ++axis) {
          const Index step = direction.step[axis];
          require(std::abs(step) <= (shape[axis] > 1) && direction.step != Shape{},
                  "bad direction");
          from[axis] += 2;
          to[axis] = from[axis] + sign * step;
        }
        stencil.offsets[stencil.size] = site(to) - site(from);
        stencil.weights[stencil.size++] = direction.weight;
      }
    stencils_.push_back(stencil);
  }

  inside_ = zeroed<std::uint8_t>(sites_, run);
  const std::vector<std::uint8_t> ones(strip_length, 1);
  for_each_strip(run, [&](const Strip& strip) {
    const auto* bytes = reinterpret_cast<const std::uint8_t*>(mask);
    pack(strip, mask ? bytes + strip.pixel : ones.data(), inside_.data());
  });
  pixels_ = mask ? count_equal(mask, volume(shape), true) : volume(shape);
  require(pixels_ > 0, "the mask is empty");
  make_batches(run);
}

Shape Lattice::parity(int plane) const {
  Shape odd;
  for (int axis = 0; axis < 3; ++axis) odd[axis] = shape_[axis] > 1 && plane & plane_step_[axis];
  return odd;
}

void Lattice::make_batches(Run& run) {
  const bool axial = std::ranges::all_of(directions_, &Direction::is_axial);
  chunks_.resize(planes_);
  colours_.resize(axial ? 2 : planes_);
  const std::uint8_t empty[chunk_sites] = {};
  run.for_each(planes_, [&](Index plane, int) {
    std::vector<Site> chunks;
    chunks.reserve(plane_size_ / chunk_sites);
    for (Site first = plane * plane_size_; first < (plane + 1) * plane_size_; first += chunk_sites)
      if (std::memcmp(&inside_[first], empty, chunk_sites)) chunks.push_back(first);
    chunks_[plane] = std::move(chunks);
  });
  for (int plane = 0; plane < planes_; ++plane) {
    const std::vector<Site>& chunks = chunks_[plane];
    for (Index i = 0; i < std::ssize(chunks); i += batch_chunks)
      colours_[axial ? std::popcount(unsigned(plane)) % 2 : plane].push_back(
          {&stencils_[plane], &chunks[i], int(std::min<Index>(batch_chunks, chunks.size() - i))});
  }
  // Planes of one colour read the same neighbours, so they advance together through the cache.
  for (std::vector<Batch>& colour : colours_)
    std::ranges::stable_sort(colour, {}, [&](const Batch& b) { return b.chunks[0] % plane_size_; });
}

void Lattice::weigh_edges(const std::function<void(int, const Strip&, float*)>& fill, Run& run) {
  const int count = directions_.size();
  edges_ = Buffer<float>(count * sites_);
  for_each_strip(run, [&](const Strip& strip) {
    float weights[strip_length];
    for (int d = 0; d < count; ++d) {
      fill(d, strip, weights);
      const float scale = directions_[d].weight;
      for (Index i = 0; i < strip.length; ++i) weights[i] *= scale;
      pack(strip, weights, &edges_[d * sites_]);
    }
  });
  for (Stencil& stencil : stencils_)
    for (int n = 0; n < stencil.size; ++n)
      stencil.edges[n] = edges_.data() + n / 2 * sites_ + n % 2 * stencil.offsets[n];
}

void Lattice::weigh_edges(std::span<const float> weights, Run& run) {
  const Index n = volume(shape_);
  require(std::ssize(weights) == n * std::ssize(directions_), "bad edge weights");
  const auto fill = [&](int direction, const Strip& strip, float* out) {
    std::copy_n(&weights[direction * n + strip.pixel], strip.length, out);
  };
  weigh_edges(fill, run);
}

double Lattice::total_weight() const {
  double total = 0;
  for (const Direction& direction : directions_) total += 2 * direction.weight;
  return std::max(total, 2.0);
}

int Lattice::groups() const {
  Index most = 0;
  for (const std::vector<Batch>& colour : colours_) most = std::max(most, std::ssize(colour));
  return std::min<Index>(max_groups, ceil_div(most, 2));
}

Index Lattice::batch_count() const {
  Index count = 0;
  for (const std::vector<Batch>& colour : colours_) count += colour.size();
  return count;
}

Index Lattice::number(const Batch& batch) const {
  Index before = 0;
  for (const std::vector<Batch>& colour : colours_) {
    if (!std::less()(&batch, colour.data()) && std::less()(&batch, colour.data() + colour.size()))
      return before + (&batch - colour.data());
    before += colour.size();
  }
  return before;
}

void Lattice::for_each_batch(Run& run,
                             const std::function<void(const Batch&, int, int)>& visit) const {
  const Index count = groups();
  for (const std::vector<Batch>& colour : colours_)
    run.for_each(count, [&](Index group, int worker) {
      const Index size = colour.size();
      for (Index b = group * size / count; b < (group + 1) * size / count; ++b) {
        if (b % 16 == 15) run.poll();
        visit(colour[b], group, worker);
      }
    });
}

void Lattice::for_each_strip(Run& run, const std::function<void(const Strip&)>& visit) const {
  const Index per_row = ceil_div(shape_[2], strip_length), strips = shape_[0] * shape_[1] * per_row;
  const Index per_task = ceil_div(1 << 15, std::min(shape_[2], strip_length));
  run.for_each(ceil_div(strips, per_task), [&](Index task, int) {
    for (Index s = task * per_task; s < std::min(strips, (task + 1) * per_task); ++s) {
      const std::uint32_t row = std::uint32_t(s) / std::uint32_t(per_row), rows = shape_[1];
      const Shape first{row / rows, row % rows, (s - row * per_row) * strip_length};
      const Site even = site(first);
      visit({first, row * shape_[2] + first[2], std::min(strip_length, shape_[2] - first[2]), even,
             even + (shape_[2] > 1) * plane_size_});
    }
  });
}

}  // namespace mf::lattice
