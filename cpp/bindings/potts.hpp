// An image on its lattice, as the Potts and jump bindings share it.
#pragma once

#include "bindings/convert.hpp"
#include "sampling/draws.hpp"

namespace mf::bindings {

// It lives for one call from Python.
struct LatticeImage {
  Array<float> values;
  Optional<bool> mask;
  ImageView<float> image;
  Run& run;
  std::unique_ptr<lattice::Lattice> lattice;
  std::unique_ptr<lattice::Field> field;

  Array<std::uint8_t> labels() const;
  void set_labels(const Array<std::uint8_t>& labels, int classes);
};

// Runs one chain from each row of `starts`.
py::dict record_chains(LatticeImage& self, const Array<std::uint8_t>& starts,
                       const sampling::Schedule& schedule, const sampling::MakeSampler& make);

}  // namespace mf::bindings
