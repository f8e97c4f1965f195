// An image and its labels on a lattice, with Gibbs and ICM sweeps.
#pragma once

#include "core/gaussian.hpp"
#include "core/random.hpp"
#include "lattice/lattice.hpp"

namespace mf::lattice {

// A distribution over labels: log p = sum of log densities and offsets - coupling * unequal pairs.
struct Potential {
  int classes, channels;
  std::vector<double> table;  // as Gaussians::density_table
  double coupling;

  // `power` tempers the densities, and `offsets` (in nats; may be empty) are added to them.
  Potential(const Gaussians& gaussians, double coupling, double power = 1,
            std::span<const double> offsets = {});

  Potential at_temperature(double temperature) const;
  // Weights that turn a row of Moments into the sum of those pixels' terms under each class.
  Moments moment_weights() const;
};

// A Potential in the form that the kernels take.
class Field;
struct BoundPotential {
  std::vector<float> table;
  Conditional conditional;

  BoundPotential(const Potential& potential, const Field& field);
};

// Keeps `moments`, those of `values` ([channel][site]), up to date if it is not null.
void update_batch(const Conditional& conditional, const Batch& batch, Update kind, Seed seed,
                  std::uint32_t sweep, std::uint8_t* labels, Moments* moments, const float* values);

class Field {
 public:
  // Every pixel starts in class 0. The image must outlive the field.
  Field(const Lattice& lattice, const ImageView<float>& image, Run& run);

  // By pixel, as 1 + class; pixels outside the mask are 0.
  void set_labels(const std::uint8_t* pixels, int classes);
  void get_labels(std::uint8_t* pixels) const { lattice.unpack(labels.data(), pixels, run); }
  // As [class][pixel].
  void set_priors(std::span<const float> log2_priors);
  // Class k becomes names[k].
  void rename(std::span<const int> names);
  // Removes the classes without pixels, here and in `moments`.
  void drop_empty(Moments& moments);

  Moments moments(int classes) const;
  // [class][class]: the weight of the edges between two different classes.
  std::vector<double> contacts(int classes) const;
  double unequal_weight() const;

  // Each keeps `moments` up to date if it is not null.
  void gibbs(const Potential& potential, Seed seed, std::uint32_t sweep, Moments* moments) {
    update(potential, Update::gibbs, seed, sweep, moments);
  }
  void icm(const Potential& potential, Moments* moments) {
    update(potential, Update::icm, 0, 0, moments);
  }

  const Lattice& lattice;
  const ImageView<float> image;
  Run& run;
  Buffer<float> values;         // [channel][site]
  Buffer<float> priors;         // [class][site], in log2; may be empty
  Buffer<std::uint8_t> labels;  // [site]

 private:
  void update(const Potential& potential, Update kind, Seed seed, std::uint32_t sweep,
              Moments* moments);
};

}  // namespace mf::lattice
