#include "bindings/glue.hpp"

namespace cascadence::bindings {

void register_runtime(py::module_& module) {
  py::class_<Options>(module, "Options")
      .def(py::init([](int threads, bool vectors, py::object report, int64_t allowance,
                       py::object refuse) {
             return Options{threads, vectors ? best_isa() : Isa::scalar, std::move(report),
                            memory::held + std::clamp<int64_t>(allowance, 0, memory::kUnlimited),
                            std::move(refuse)};
           }),
           "threads"_a, "vectors"_a, "report"_a, "allowance"_a, "refuse"_a)
      .def_property_readonly(
          "threads", [](const Options& options) { return Context(options.threads).threads(); })
      .def_property_readonly("instruction_set", [](const Options& options) {
        return options.isa == Isa::avx2 ? "avx2" : "scalar";
      });
}

}  // namespace cascadence::bindings
