#include "bindings/glue.hpp"
#include "fitting/holding_out.hpp"

namespace cascadence::bindings {
namespace {

// Bounds, starts and last steps.
using Rows = std::tuple<Array<int64_t>, Array<int64_t>, Array<int64_t>>;

Segments segments_of(const Rows& rows) {
  return {view(std::get<0>(rows)), view(std::get<1>(rows)), view(std::get<2>(rows))};
}

py::tuple as_pair(HeldOut chances) {
  return py::make_tuple(to_numpy(std::move(chances.before)), to_numpy(std::move(chances.after)));
}

}  // namespace

void register_fitting(py::module_& module) {
  module.def("held_out", [](const Rows& rows, const Array<double>& responses, double rate) {
    return as_pair(held_out(segments_of(rows), view(responses), rate));
  });
  module.def("faded", [](const Rows& rows, const Array<double>& gains, double fade) {
    return to_numpy(faded(segments_of(rows), view(gains), fade));
  });
  module.def("escaped",
             [](const Rows& rows, const Array<double>& hazards, double fade, double variance) {
               return as_pair(escaped(segments_of(rows), view(hazards), fade, variance));
             });
  module.def("chances_of_outcomes",
             [](const Array<double>& before, const Array<double>& after, const Array<bool>& adopts,
                const Array<double>& spontaneous) {
               return to_numpy(
                   chances_of_outcomes(view(before), view(after), view(adopts), view(spontaneous)));
             });
  module.def("slopes_of_held_out",
             [](const Rows& rows, const Array<double>& responses, double rate,
                const Array<double>& by_before, const Array<double>& by_after) {
               return to_numpy(slopes_of_held_out(segments_of(rows), view(responses), rate,
                                                  view(by_before), view(by_after)));
             });
}

}  // namespace cascadence::bindings
