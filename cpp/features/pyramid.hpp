// An image at full and at half resolution, on lattices weighted by contrast.
#pragma once

#include "lattice/field.hpp"

namespace mf::features {

struct Contrast {
  double fine = 0, coarse = 0;  // mean_contrast at each level; 0 is measured from the image
};

class Pyramid {
 public:
  // Weighs the edges of `fine`. `sides` are a pixel's along each axis, and only the axes in
  // `halved` lose resolution.
  Pyramid(const ImageView<float>& image, lattice::Lattice& fine, const std::array<double, 3>& sides,
          const std::array<bool, 3>& halved, Contrast contrast, Run& run);

  // Gives each fine pixel the label of the coarse one that covers it.
  void expand(const lattice::Field& coarse, lattice::Field& fine) const;

  Contrast contrast;
  Shape factors;                        // 1 or 2 along each axis
  double pixel_size = 1;                // of a coarse pixel, in fine ones
  double boundary_size = 1;             // of a coarse edge, likewise
  ImageView<float> image{}, blurred{};  // coarse
  std::unique_ptr<lattice::Lattice> lattice;

 private:
  Buffer<bool> mask_;
  Buffer<float> values_, blurred_;
};

}  // namespace mf::features
