// A field as Python holds it, which the bindings of the models on a lattice share.
#pragma once

#include "bindings/convert.hpp"
#include "sampling/draws.hpp"

namespace mf::bindings {

// It owns the arrays and the lattice that the field refers to, and lives for one call from Python.
struct OwnedField {
  Array<float> values;
  Optional<bool> mask;
  std::unique_ptr<lattice::Lattice> lattice;
  std::unique_ptr<lattice::Field> field;

  Index size() const { return field->image.size(); }
};

struct Draws : sampling::Record {
  Array<std::uint8_t> labels;  // (draws, pixels)
};

// Runs one sampler from each row of `starts`.
Draws draw_labels(OwnedField& self, const Array<std::uint8_t>& starts,
                  const sampling::Schedule& schedule, const sampling::MakeSampler& make);

}  // namespace mf::bindings
