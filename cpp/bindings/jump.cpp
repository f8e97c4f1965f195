#include "bindings/potts.hpp"
#include "features/colour.hpp"
#include "jump/guided.hpp"
#include "jump/split_map.hpp"

namespace mf::bindings {
namespace {

using namespace features;
using namespace jump;
using Vector = std::vector<double>;

void check(const Bounds& bounds) {
  require(0 < bounds.least && bounds.least <= bounds.most && bounds.most <= lattice::max_classes,
          "bad bounds");
}

py::dict fit_guided(LatticeImage& self, const Pyramid& pyramid, const GuidedSettings& settings,
                    Seed seed) {
  check(settings.bounds);
  const GuidedFit fit = without_gil([&] { return anneal(pyramid, *self.field, settings, seed); });
  return py::dict(**to_dict(fit.classes.gaussians), "power"_a = fit.classes.power,
                  "least_size"_a = fit.classes.least_size, "trace"_a = to_array(fit.energies),
                  "class_trace"_a = to_array(fit.class_counts));
}

// The labels of one annealer for each of the settings, as (chains, pixels).
Array<std::uint8_t> guided_chains(LatticeImage& self, const Pyramid& pyramid,
                                  const std::vector<GuidedSettings>& chains, Seed seed) {
  Array<std::uint8_t> labels({std::ssize(chains), self.image.size()});
  std::uint8_t* out = labels.mutable_data();
  without_gil([&] {
    std::atomic<Index> done = 0;
    self.run.for_each(chains.size(), [&](Index chain, int worker) {
      check(chains[chain].bounds);
      Run serial(&self.run);
      Field field(*self.lattice, self.image, serial);
      anneal(pyramid, field, chains[chain], Random(seed, chain).seed());
      field.get_labels(out + chain * self.image.size());
      if (const double share = double(++done) / chains.size(); worker == 0) self.run.report(share);
    });
  });
  return labels;
}

py::dict fit_kato(LatticeImage& self, double coupling, Bounds bounds, int sweeps, Seed seed) {
  check(bounds);
  Vector energies;
  std::vector<int> counts;
  const Mixture mixture = without_gil([&] {
    KatoAnnealer annealer(*self.field, coupling, bounds, seed);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      annealer.sweep();
      energies.push_back(-annealer.log_posterior());
      counts.push_back(annealer.class_count());
      self.run.report((sweep + 1.0) / sweeps);
    }
    return annealer.mixture();
  });
  return py::dict(**to_dict(mixture.classes), "weights"_a = to_array(mixture.weights),
                  "trace"_a = to_array(energies), "class_trace"_a = to_array(counts));
}

void bind_split_map(py::module_& module) {
  const auto fits = [](const Component& c, std::size_t d) {
    return d > 0 && c.mean.size() == d && c.covariance.size() == d * d;
  };
  py::class_<Component>(module, "Component")
      .def(py::init<double, Vector, Vector>())
      .def_readonly("weight", &Component::weight)
      .def_readonly("mean", &Component::mean)
      .def_readonly("covariance", &Component::covariance);
  py::class_<Auxiliary>(module, "Auxiliary")
      .def(py::init<double, Vector, Vector>())
      .def_readonly("u", &Auxiliary::u)
      .def_readonly("v", &Auxiliary::v)
      .def_readonly("b", &Auxiliary::b);
  py::class_<Split>(module, "Split")
      .def_readonly("parent", &Split::parent)
      .def_readonly("first", &Split::first)
      .def_readonly("second", &Split::second)
      .def_readonly("auxiliary", &Split::auxiliary)
      .def("log_jacobian", &Split::log_jacobian);
  module.def("split", [=](const Component& parent, const Auxiliary& a) {
    require(fits(parent, a.v.size()) && a.b.size() == parent.covariance.size(), "the sizes differ");
    return split(parent, a);
  });
  module.def("merge", [=](const Component& first, const Component& second) {
    require(fits(first, second.mean.size()) && fits(second, first.mean.size()), "the sizes differ");
    return merge(first, second);
  });
}

}  // namespace

void bind_jump(py::module_& module) {
  const auto released = py::call_guard<py::gil_scoped_release>();
  bind_split_map(module);
  py::enum_<ColourSpace>(module, "ColourSpace")
      .value("lab", ColourSpace::lab)
      .value("luv", ColourSpace::luv)
      .value("lhs", ColourSpace::lhs);
  module.def("colour_features", [](Array<float> values, Optional<bool> mask,
                                   const Array<double>& to_rgb, ColourSpace space, bool textured,
                                   Run& run) {
    const ImageView<float> image = to_image(values, mask);
    Array<float> features({Index(3 + textured), image.shape[0], image.shape[1], image.shape[2]});
    float* out = features.mutable_data();
    without_gil([&] {
      convert_colour(image, view(to_rgb), space, out, run);
      if (textured) texture({out, image.mask, image.shape, 3}, out + 3 * image.size(), run);
    });
    return features;
  });

  py::class_<Bounds>(module, "Bounds").def(py::init<int, int>());
  py::class_<GuidedSettings>(module, "GuidedSettings")
      .def(py::init<double, double, Bounds, int>(), "detail"_a, "coupling"_a, "bounds"_a,
           "sweeps"_a);
  py::class_<GuidedClasses>(module, "GuidedClasses")
      .def(py::init<Gaussians, double, Index>())
      .def("potential", &GuidedClasses::potential);
  py::class_<Pyramid>(module, "Pyramid")
      .def(py::init([](LatticeImage& self, std::array<double, 3> sides, std::array<bool, 3> halved,
                       std::array<double, 2> contrast) {
             return without_gil([&] {
               return std::make_unique<Pyramid>(self.image, *self.lattice, sides, halved,
                                                Contrast{contrast[0], contrast[1]}, self.run);
             });
           }),
           py::keep_alive<1, 2>())
      .def("contrast",
           [](const Pyramid& self) { return std::pair(self.contrast.fine, self.contrast.coarse); });

  module.def("fit_guided", fit_guided);
  module.def("guided_chains", guided_chains);
  module.def(
      "label_guided",
      [](LatticeImage& self, const Pyramid& pyramid, const GuidedSettings& settings,
         const GuidedClasses& classes,
         Seed seed) { anneal_held(pyramid, *self.field, settings, classes, seed); },
      released);
  module.def("fit_kato", fit_kato);
  module.def("sample_jumps", [](LatticeImage& self, const sampling::Conjugate& prior,
                                double concentration, double coupling, Bounds bounds,
                                const Array<std::uint8_t>& starts, Index burn_in, Index draws,
                                Seed seed) {
    check(bounds);
    return record_chains(
        self, starts, {bounds.most, burn_in, draws, true, seed}, [&](Field& field, Seed key) {
          return std::make_unique<ExactSampler>(field, prior, concentration, coupling, bounds, key);
        });
  });
}

}  // namespace mf::bindings
