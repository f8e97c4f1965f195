#include "bindings/convert.hpp"
#include "points/birth_death.hpp"
#include "points/quadrature.hpp"
#include "points/summaries.hpp"

namespace mf::bindings {
namespace {

using namespace points;
using Vector = std::vector<double>;

Coordinates to_points(const Array<double>& array) {
  require(array.ndim() == 2 && array.shape(1) >= 1 && array.shape(1) <= 3,
          "points are rows of 1 to 3 coordinates");
  return {array.data(), array.shape(0), int(array.shape(1))};
}

Array<double> from_points(const std::vector<Point>& points, Index d) {
  Array<double> array({std::ssize(points), d});
  double* out = array.mutable_data();
  for (const Point& point : points) out = std::copy_n(point.begin(), d, out);
  return array;
}

Array<double> from_rows(const Rows& rows) {
  return to_array(rows.values, {rows.size(), rows.width});
}

// The patterns, and how many of them stopped short of equilibrium.
std::pair<std::vector<Array<double>>, Index> draw_patterns(const Process& process, Index first,
                                                           Index count, std::optional<Index> steps,
                                                           Index least_steps, Index most_points,
                                                           Seed seed, Run& run) {
  const auto patterns = without_gil([&] {
    return simulate(process, {steps, least_steps, most_points}, first, count, seed, run);
  });
  std::vector<Array<double>> arrays;
  for (const Simulated& pattern : patterns)
    arrays.push_back(from_points(pattern.points, process.window.dimensions));
  return {arrays, std::ranges::count(patterns, true, &Simulated::is_jammed)};
}

void bind_fitting(py::module_& module) {
  py::class_<Nodes>(module, "Nodes")
      .def(py::init([](const Array<double>& positions, const Array<double>& weights,
                       const Array<int>& tiles) {
        return Nodes{to_vector(positions), to_vector(weights), to_vector(tiles)};
      }));
  py::class_<Mesh>(module, "Mesh").def(py::init<Nodes, Nodes, Vector>());
  py::class_<Grid>(module, "Grid")
      .def(py::init([](double first, double step, Index count, const Array<std::int64_t>& occupied,
                       double share, Seed seed) {
        return Grid{first, step, count, to_vector(occupied), share, seed};
      }))
      .def("keeps", [](const Grid& grid, const Array<std::int64_t>& cells) {
        Array<bool> kept(cells.size());
        std::ranges::transform(view(cells), kept.mutable_data(),
                               [&](Index cell) { return grid.keeps(cell); });
        return kept;
      });

  py::class_<Observed>(module, "Observed")
      .def(py::init([](const Array<double>& points, const Interaction& interaction, Run& run) {
        return without_gil(
            [&] { return std::make_unique<Observed>(to_points(points), interaction, run); });
      }))
      .def(
          "statistics",
          [](const Observed& self, const Array<std::int32_t>& rows,
             py::array_t<double, py::array::c_style> table, Run& run) {
            const std::span out(table.mutable_data(), table.size());
            without_gil([&] { self.statistics(view(rows), out, run); });
          },
          "rows"_a, "table"_a.noconvert(), "run"_a)
      .def("count_pairs",
           [](const Observed& self, const Array<double>& radii, Run& run) {
             return to_array(
                 without_gil([&] { return count_pairs(self.list, view(radii), {}, {}, run); }));
           })
      .def("pair_variance",
           [](const Observed& self, const Array<double>& design, const Array<std::int32_t>& rows,
              Index originals, const Vector& theta, double core, Run& run) {
             const Index p = design.shape(0);
             return to_array(without_gil([&] {
                               return self.pair_variance(view(design), p, view(rows), originals,
                                                         theta, core, run);
                             }),
                             {p, p});
           })
      .def("statistics_without",
           [](const Observed& self, const Array<double>& places, const Array<std::int32_t>& absent,
              const Array<std::int32_t>& rows, Run& run) {
             return to_array(without_gil([&] {
                               return self.statistics_without(to_points(places), view(absent),
                                                              view(rows), run);
                             }),
                             {absent.size(), 1 + self.interaction.terms()});
           })
      .def("scan_lines",
           [](const Observed& self, const Window& window, const Mesh& mesh, Run& run) {
             return from_rows(without_gil([&] { return scan_lines(self, window, mesh, run); }));
           })
      .def("sample_grid", [](const Observed& self, const Window& window, const Mesh& mesh,
                             const Grid& grid, Run& run) {
        return from_rows(without_gil([&] { return sample_grid(self, window, mesh, grid, run); }));
      });
}

}  // namespace

void bind_points(py::module_& module) {
  module.attr("MAX_TERMS") = max_terms;
  py::register_exception<Runaway>(module, "Runaway");
  py::enum_<Interaction::Kind>(module, "InteractionKind")
      .value("step", Interaction::Kind::step)
      .value("geyer", Interaction::Kind::geyer)
      .value("lennard_jones", Interaction::Kind::lennard_jones);
  py::class_<Interaction>(module, "Interaction")
      .def(py::init([](Interaction::Kind kind, double hard_core, Vector radii, double saturation,
                       double scale, std::array<int, 2> powers) {
        require(radii.size() <= max_terms &&
                    (kind == Interaction::Kind::step || radii.size() == 1) && powers[0] >= 0 &&
                    powers[1] >= 0,
                "bad interaction");
        return Interaction{kind, hard_core, radii, saturation, scale, powers};
      }))
      .def("pair_potential", [](const Interaction& self, const Array<double>& theta,
                                const Array<double>& distances) {
        require(theta.size() == self.terms(), "one coefficient is needed for each term");
        Array<double> potential(distances.size());
        std::ranges::transform(view(distances), potential.mutable_data(), [&](double distance) {
          return self.pair_potential(view(theta), distance);
        });
        return potential;
      });
  py::class_<Window>(module, "Window")
      .def(py::init<int, Point, Point, std::vector<Window::Edge>>());
  py::class_<Process>(module, "Process")
      .def(py::init([](const Window& window, std::array<Vector, 3> breaks,
                       const Array<double>& intensity, const Interaction& interaction, Vector theta,
                       bool periodic) {
        return Process{window, Intensity(breaks, view(intensity), window.dimensions), interaction,
                       theta, periodic};
      }))
      .def("mass", [](const Process& self) { return self.intensity.total(); })
      .def("simulate", draw_patterns);
  bind_fitting(module);

  module.def("count_pairs", [](const Array<double>& points, const Array<double>& radii,
                               const Array<double>& margins, const Vector& sides, Run& run) {
    require(radii.size() > 0 && radii.data()[radii.size() - 1] >= 0, "bad radii");
    return to_array(without_gil([&] {
      const CellList list(to_points(points), view(radii).back(), run);
      return count_pairs(list, view(radii), view(margins), sides, run);
    }));
  });
  module.def("nearest_distances", [](const Array<double>& points, Run& run) {
    return to_array(
        without_gil([&] { return nearest_distances(CellList(to_points(points), 0, run), run); }));
  });
}

}  // namespace mf::bindings
