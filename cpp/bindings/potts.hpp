// An image on its lattice, as the Potts and jump bindings share it.
#pragma once

#include "bindings/convert.hpp"
#include "potts/chains.hpp"

namespace mf::bindings {

// It lives for one call from Python.
struct LatticeImage {
  Array<float> values;
  Optional<bool> mask;
  ImageView<float> image;
  Run& run;
  std::unique_ptr<potts::Lattice> lattice;
  std::unique_ptr<potts::Field> field;

  Array<std::uint8_t> labels() const;
  void set_labels(const Array<std::uint8_t>& labels, int classes);
};

// Runs one chain from each row of `starts`.
py::dict record_chains(LatticeImage& self, const Array<std::uint8_t>& starts,
                       const potts::Schedule& schedule, const potts::MakeSampler& make);

}  // namespace mf::bindings
