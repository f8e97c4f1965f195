#include "bindings/convert.hpp"
#include "core/isa.hpp"
#include "core/random.hpp"

using namespace mf;
using namespace mf::bindings;

PYBIND11_MODULE(_core, module) {
  py::enum_<Isa>(module, "Isa")
      .value("baseline", Isa::baseline)
      .value("avx2", Isa::avx2)
      .value("avx512", Isa::avx512);
  module.def("is_supported", is_supported);
  module.def("active_isa", active_isa);
  module.def("set_isa", set_isa);
  module.def("philox", philox);

  py::class_<Run>(module, "Run")
      .def(py::init([](int threads, py::object progress) {
        return std::make_unique<Run>(threads, [progress](double share) {
          const py::gil_scoped_acquire gil;
          if (PyErr_CheckSignals()) throw py::error_already_set();
          if (!progress.is_none()) progress(share);
        });
      }))
      .def("report", &Run::report);

  bind_chain(module);
  bind_potts(module);
  bind_jump(module);
  bind_points(module);
  bind_motifs(module);
}
