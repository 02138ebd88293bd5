#include "bindings/glue.hpp"
#include "fitting/holding_out.hpp"

namespace cascadence::bindings {
namespace {

// Bounds, starts and last steps.
using Rows = std::tuple<Array<int64_t>, Array<int64_t>, Array<int64_t>>;

Segments segments_of(const Rows& rows) {
  return {view(std::get<0>(rows)), view(std::get<1>(rows)), view(std::get<2>(rows))};
}

}  // namespace

void register_fitting(py::module_& module) {
  for (const auto& [name, function] :
       {std::pair("held_out", &held_out), std::pair("faded", &faded), std::pair("doses", &doses)}) {
    module.def(name,
               [call = function](const Rows& rows, const Array<double>& values, double share) {
                 return to_numpy(call(segments_of(rows), view(values), share));
               });
  }
  module.def("slopes_of_held_out", [](const Rows& rows, const Array<double>& responses, double rate,
                                      const Array<double>& weights) {
    return to_numpy(slopes_of_held_out(segments_of(rows), view(responses), rate, view(weights)));
  });
}

}  // namespace cascadence::bindings
