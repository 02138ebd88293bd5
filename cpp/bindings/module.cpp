#include "bindings/glue.hpp"

// The extension module `cascadence._core`. Each area of the core binds its own names.
PYBIND11_MODULE(_core, module) {
  using namespace cascadence::bindings;
  module.doc() = "The compiled core of cascadence. Private.";
  register_runtime(module);
  register_model(module);
  register_message_passing(module);
  register_spectral(module);
  register_simulation(module);
  register_hazards(module);
  register_searches(module);
  register_fitting(module);
  register_waves(module);
  register_text(module);
  register_reconstruction(module);
}
