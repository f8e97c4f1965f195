#include "features/outliers.hpp"

#include <cmath>

#include "features/pieces.hpp"

namespace mf::features {
namespace {

bool is_signal(const Shape& shape) { return std::ranges::max(shape) == volume(shape); }

std::vector<Shape> steps_around(const Shape& shape) {
  std::vector<Shape> steps;
  for (Index i = 0; i < 27; ++i) {
    const Shape step{i / 9 - 1, i / 3 % 3 - 1, i % 3 - 1};
    bool fits = step != Shape{};
    for (int axis = 0; axis < 3; ++axis) fits &= std::abs(step[axis]) < shape[axis];
    if (fits) steps.push_back(step);
  }
  return steps;
}

}  // namespace

template <class T>
class Fences {
 public:
  Fences(const ImageView<T>& image, std::span<const double> fences)
      : image_(image),
        steps_(steps_around(image.shape)),
        low_(fences.first(image.channels)),
        high_(fences.last(image.channels)) {}

  bool is_beyond(Index pixel) const {
    for (int c = 0; c < image_.channels; ++c)
      if (image_.at(c, pixel) < T(low_[c]) || image_.at(c, pixel) > T(high_[c])) return true;
    return false;
  }

  // Vectorised, since most blocks have none.
  bool any_beyond(Index first, Index end) const {
    int count = 0;
    for (int c = 0; c < image_.channels; ++c) {
      const T *x = image_.values + c * image_.size(), low = low_[c], high = high_[c];
      for (Index i = first; i < end; ++i) count += (x[i] < low) | (x[i] > high);
    }
    return count;
  }

  // Calls visit(neighbour, is_alike) for those in the mask.
  template <class Visit>
  void for_each_neighbour(Index pixel, Visit visit) const {
    const Shape place = place_of(image_.shape, pixel);
    for (const Shape& step : steps_) {
      const Index other = image_.neighbour(place, step);
      if (other < 0) continue;
      bool is_alike = true;
      for (int c = 0; c < image_.channels; ++c)
        is_alike &= std::abs(image_.at(c, other) - image_.at(c, pixel)) < (high_[c] - low_[c]) / 4;
      visit(other, is_alike);
    }
  }

  bool is_hot(Index pixel) const {
    const std::size_t largest = is_signal(image_.shape) ? 1 : 4;
    std::vector<Index> cluster{pixel};
    for (std::size_t i = 0; i < cluster.size(); ++i) {
      bool stands_out = false;
      for_each_neighbour(cluster[i], [&](Index other, bool is_alike) {
        stands_out |= !is_alike;
        if (is_alike && !std::ranges::count(cluster, other)) cluster.push_back(other);
      });
      if (!stands_out || !is_beyond(cluster[i]) || cluster.size() > largest) return false;
    }
    return true;
  }

  T median_around(Index pixel, int channel) const {
    std::vector<T> unlike;
    for_each_neighbour(pixel, [&](Index other, bool is_alike) {
      if (!is_alike) unlike.push_back(image_.at(channel, other));
    });
    std::ranges::sort(unlike);
    return (unlike[(unlike.size() - 1) / 2] + unlike[unlike.size() / 2]) / 2;
  }

 private:
  const ImageView<T>& image_;
  std::vector<Shape> steps_;
  std::span<const double> low_, high_;
};

template <class T>
HotPixels find_hot_pixels(const ImageView<T>& image, std::span<const double> bounds, Run& run) {
  require(std::ssize(bounds) == 2 * image.channels, "two fences are needed for each channel");
  const Fences<T> fences(image, bounds);
  HotPixels hot;
  std::mutex mutex;
  for_each_block(image.size(), run, [&](Index first, Index end) {
    if (!fences.any_beyond(first, end)) return;
    for (Index pixel = first; pixel < end; ++pixel) {
      if (!fences.is_beyond(pixel) || !image.contains(pixel) || !fences.is_hot(pixel)) continue;
      const std::lock_guard lock(mutex);
      hot.pixels.push_back(pixel);
    }
  });
  std::ranges::sort(hot.pixels);
  for (Index pixel : hot.pixels)
    for (int c = 0; c < image.channels; ++c) hot.medians.push_back(fences.median_around(pixel, c));
  return hot;
}

template HotPixels find_hot_pixels(const ImageView<float>&, std::span<const double>, Run&);
template HotPixels find_hot_pixels(const ImageView<double>&, std::span<const double>, Run&);

void clip_to_neighbours(const ImageView<float>& image, std::span<const double> margin, float* out,
                        Run& run) {
  require(std::ssize(margin) == image.channels, "one margin is needed for each channel");
  constexpr float far = 1e30f;
  const Shape& shape = image.shape;
  const std::vector<Shape> steps = steps_around(shape);
  for (int c = 0; c < image.channels; ++c)
    for_each_piece(shape[0] * shape[1], shape[2], run, [&](Index row, Index first, Index size) {
      // The two largest of x, and of -x.
      float largest[2][piece], second[2][piece];
      for (int side = 0; side < 2; ++side) {
        std::fill_n(largest[side], size, -far);
        std::fill_n(second[side], size, -far);
      }
      const float* values = image.values + c * image.size();
      for (const auto [dz, dy, dx] : steps) {
        const Index z = row / shape[1] + dz, y = row % shape[1] + dy;
        if (z < 0 || z >= shape[0] || y < 0 || y >= shape[1]) continue;
        const Index origin = (z * shape[1] + y) * shape[2] + first + dx;
        const Index low = first + dx < 0, high = std::min(size, shape[2] - first - dx);
        float x[piece];
        for (int side = 0; side < 2; ++side) {
          for (Index i = low; i < high; ++i) x[i] = (1 - 2 * side) * values[origin + i];
          for (Index i = low; image.mask && i < high; ++i) x[i] -= far * !image.mask[origin + i];
          for (Index i = low; i < high; ++i) {
            const float top = largest[side][i], next = second[side][i],
                        lesser = std::min(top, x[i]);
            second[side][i] = std::max(next, lesser);
            largest[side][i] = std::max(top, x[i]);
          }
        }
      }
      const auto& bounds = is_signal(shape) ? largest : second;
      const float slack = margin[c];
      for (Index i = 0, pixel = row * shape[2] + first; i < size; ++i, ++pixel) {
        const float high = bounds[0][i] + slack, low = -bounds[1][i] - slack, x = values[pixel];
        out[c * image.size() + pixel] =
            low <= high && image.contains(pixel) ? std::min(std::max(x, low), high) : x;
      }
    });
}

}  // namespace mf::features
