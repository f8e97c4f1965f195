#include "bindings/potts.hpp"

#include "core/kmeans.hpp"
#include "features/filters.hpp"
#include "lattice/regions.hpp"
#include "potts/mixture.hpp"
#include "potts/search.hpp"
#include "sampling/draws.hpp"

namespace mf::bindings {

using namespace lattice;
using namespace potts;
using namespace sampling;
using features::blur, features::clip_to_neighbours;

Array<std::uint8_t> LatticeImage::labels() const {
  Array<std::uint8_t> result(image.size());
  std::uint8_t* out = result.mutable_data();
  without_gil([&] { field->get_labels(out); });
  return result;
}

void LatticeImage::set_labels(const Array<std::uint8_t>& labels, int classes) {
  require(labels.size() == image.size() && classes > 0 && classes <= max_classes, "bad labels");
  without_gil([&] { field->set_labels(labels.data(), classes); });
}

py::dict record_chains(LatticeImage& self, const Array<std::uint8_t>& starts,
                       const Schedule& schedule, const MakeSampler& make) {
  const Index n = self.image.size(), chains = starts.size() / n;
  require(chains > 0 && starts.size() == chains * n, "the starts do not fit the image");
  Array<std::uint8_t> labels({chains * schedule.draws, n});
  std::uint8_t* out = labels.mutable_data();
  const Record record =
      without_gil([&] { return run_chains(*self.field, view(starts), schedule, make, out); });
  return py::dict("labels"_a = labels, "n_classes"_a = to_array(record.classes),
                  "trace"_a = to_array(record.log_posterior), "moves"_a = record.moves);
}

namespace {

LatticeImage make_image(Array<float> values, Optional<bool> mask, const std::vector<Shape>& steps,
                        const std::vector<float>& weights, Run& run) {
  LatticeImage self{values, mask, to_image(values, mask), run, {}, {}};
  std::vector<Direction> directions;
  for (Index d = 0; d < std::ssize(steps); ++d) directions.push_back({steps[d], weights.at(d)});
  without_gil([&] {
    self.lattice = std::make_unique<Lattice>(self.image.shape, self.image.mask, directions, run);
    self.field = std::make_unique<Field>(*self.lattice, self.image, run);
  });
  return self;
}

// `weights` is (directions, pixels).
void set_edge_weights(LatticeImage& self, const Array<float>& weights) {
  const Index n = self.image.size();
  require(weights.size() == n * std::ssize(self.lattice->directions()), "bad edge weights");
  const auto fill = [&](int d, const Strip& strip, float* out) {
    std::copy_n(weights.data() + d * n + strip.pixel, strip.length, out);
  };
  without_gil([&] { self.lattice->weigh_edges(fill, self.run); });
}

// `log2_priors` is (classes, pixels).
void set_priors(LatticeImage& self, const Array<float>& log2_priors) {
  const Index n = self.image.size(), classes = log2_priors.size() / n,
              sites = self.lattice->sites();
  require(classes > 0 && log2_priors.size() == classes * n, "bad prior maps");
  self.field->priors = Buffer<float>(classes * sites);
  without_gil([&] {
    for (Index k = 0; k < classes; ++k)
      self.lattice->pack(log2_priors.data() + k * n, &self.field->priors[k * sites], self.run);
  });
}

Array<float> probabilities(LatticeImage& self, const Potential& potential) {
  auto result = zeros<float>({self.image.size(), potential.classes});
  float* out = result.mutable_data();
  without_gil([&] { probabilities_near_labels(*self.field, potential, out); });
  return result;
}

void bind_image(py::module_& module) {
  const auto released = py::call_guard<py::gil_scoped_release>();
  py::class_<LatticeImage>(module, "LatticeImage")
      .def(py::init(&make_image), py::keep_alive<1, 6>())
      .def("labels", &LatticeImage::labels)
      .def("set_labels", &LatticeImage::set_labels)
      .def("set_edge_weights", set_edge_weights)
      .def("set_priors", set_priors)
      .def("probabilities", probabilities)
      .def(
          "gibbs",
          [](LatticeImage& self, const Potential& p, Seed seed, std::uint32_t sweep) {
            return self.field->gibbs(p, seed, sweep, nullptr);
          },
          released)
      .def(
          "icm", [](LatticeImage& self, const Potential& p) { return self.field->icm(p, nullptr); },
          released)
      .def(
          "move_regions",
          [](LatticeImage& self, const Potential& p, bool adjacent_only, Index least_size) {
            Moments moments;
            return move_regions(*self.field, p, adjacent_only, least_size, moments);
          },
          released)
      .def(
          "label",
          [](LatticeImage& self, const Gaussians& classes, const Potential& p, Shading* shading) {
            label_by_mean_field(*self.field, classes, p, shading);
          },
          released)
      .def("fit_mixture",
           [](LatticeImage& self, const Gaussians& start, const MixtureSettings& settings,
              Shading* shading) {
             const MixtureFit fit =
                 without_gil([&] { return fit_mixture(*self.field, start, settings, shading); });
             return py::dict(**to_dict(fit.classes), "coupling"_a = fit.coupling,
                             "counts"_a = to_array(fit.counts),
                             "log_weights"_a = to_array(fit.log_weights),
                             "trace"_a = to_array(fit.trace), "converged"_a = fit.converged);
           })
      .def("search",
           [](LatticeImage& self, const SearchSettings& settings, Seed seed) {
             const SearchResult found =
                 without_gil([&] { return search_classes(*self.field, settings, seed); });
             return py::dict(**to_dict(found.classes), "trace"_a = to_array(found.trace),
                             "converged"_a = found.converged);
           })
      .def("sample", [](LatticeImage& self, const Target& target, bool collapsed,
                        const Array<std::uint8_t>& starts, Index burn_in, Index draws, Seed seed) {
        const Schedule schedule{target.classes, burn_in, draws, target.infinite, seed};
        return record_chains(self, starts, schedule,
                             [&](Field& field, Seed key) -> std::unique_ptr<Sampler> {
                               if (collapsed)
                                 return std::make_unique<CollapsedGibbs>(field, target, key);
                               return std::make_unique<RegularGibbs>(field, target, key);
                             });
      });

  py::class_<Shading>(module, "Shading")
      .def(py::init([](LatticeImage& self, int degree, std::vector<double> zero,
                       const Array<std::int64_t>& sample) {
             return Shading(*self.field, degree, zero, view(sample));
           }),
           py::keep_alive<1, 2>())
      .def("start_from_differences", &Shading::start_from_differences, released)
      .def("gain", [](const Shading& shading) {
        Array<float> gain(shading.pixels());
        float* out = gain.mutable_data();
        without_gil([&] { shading.get_gain(out); });
        return gain;
      });
}

}  // namespace

void bind_potts(py::module_& module) {
  using Vector = std::vector<double>;
  py::class_<Gaussians>(module, "Gaussians").def(py::init(&to_gaussians));
  py::class_<Potential>(module, "Potential")
      .def(py::init(
          [](const Gaussians& classes, double coupling, double power, const Vector& offsets) {
            return Potential(classes, coupling, power, offsets);
          }));
  py::class_<Conjugate>(module, "Conjugate")
      .def(py::init<Vector, double, double, Vector, bool>(), "mean"_a, "kappa"_a, "dof"_a,
           "scale"_a, "known_covariance"_a);
  py::class_<Target>(module, "Target")
      .def(py::init<Conjugate, double, double, int, bool>(), "prior"_a, "coupling"_a, "alpha"_a,
           "classes"_a, "infinite"_a);
  py::class_<MixtureSettings>(module, "MixtureSettings")
      .def(py::init<std::optional<double>, int, double, Vector>(), "coupling"_a, "max_iterations"_a,
           "tolerance"_a, "floor"_a);
  py::class_<SearchSettings>(module, "SearchSettings")
      .def(py::init<Conjugate, double, double, double, int, int, double, std::array<double, 3>>(),
           "prior"_a, "coupling"_a, "class_cost"_a, "coarseness"_a, "max_classes"_a, "max_rounds"_a,
           "tolerance"_a, "sigma"_a);
  bind_image(module);

  module.def("fit_classes", [](Array<float> values, const Array<std::uint8_t>& labels, int count,
                               const Vector& floor, Run& run) {
    const ImageView<float> image = to_image(values, {});
    require(labels.size() == image.size(), "the labels do not fit the image");
    Gaussians classes(count, image.channels);
    const Moments moments =
        without_gil([&] { return class_moments(image, labels.data(), count, run); });
    classes.fit(moments, floor);
    std::vector<double> counts;
    for (int k = 0; k < count; ++k) counts.push_back(moments.count(k));
    return py::dict(**to_dict(classes), "counts"_a = to_array(counts));
  });

  module.def(
      "kmeans", [](const Array<double>& points, int clusters, int restarts, Seed seed, Run& run) {
        Random random(seed);
        const int d = points.shape(1);
        return to_array(without_gil(
            [&] { return kmeans(view(points), d, clusters, restarts, random, run).labels; }));
      });

  module.def(
      "blur", [](Array<float> values, Optional<bool> mask, std::array<double, 3> sigma, Run& run) {
        const ImageView<float> image = to_image(values, mask);
        const Buffer<float> blurred = without_gil([&] { return blur(image, sigma, run); });
        return Array<float>(std::vector<Index>(values.shape(), values.shape() + 4), blurred.data());
      });

  module.def("clip_to_neighbours",
             [](Array<float> values, Optional<bool> mask, Vector margin, Run& run) {
               const ImageView<float> image = to_image(values, mask);
               Array<float> clipped(std::vector<Index>(values.shape(), values.shape() + 4));
               float* out = clipped.mutable_data();
               without_gil([&] { clip_to_neighbours(image, margin, out, run); });
               return clipped;
             });

  module.def("connected_regions",
             [](const Array<std::uint8_t>& labels, const Shape& shape, Run& run) {
               require(labels.size() == volume(shape), "the labels do not fit the shape");
               auto regions = zeros<std::int32_t>({labels.size()});
               std::int32_t* out = regions.mutable_data();
               without_gil([&] {
                 const Components parts(labels.data(), shape, run);
                 for (const auto& s : parts.stretches)
                   std::fill_n(out + s.pixel, s.length, s.region + 1);
               });
               return regions;
             });
}

}  // namespace mf::bindings
