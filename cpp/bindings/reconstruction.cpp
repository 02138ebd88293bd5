#include "bindings/glue.hpp"
#include "reconstruction/time_messages.hpp"

namespace cascadence::bindings {

// Binds belief propagation on times of adoption, and the model of a cascade that it takes.
void register_reconstruction(py::module_& module) {
  module.attr("MOST_RECONSTRUCTED_STEPS") = CascadeModel::kMostSteps;
  py::class_<WithArrays<CascadeModel>>(module, "CascadeModel")
      .def(py::init([](const Graph& network, const ResponseTable& responses,
                       const Array<double>& chances, Index tries, Index steps,
                       const Array<double>& susceptible, const Array<double>& rates,
                       const Array<double>& unprompted) {
             KeptArrays kept;
             const CascadeModel model{.network = &network,
                                      .responses = &responses,
                                      .chances = kept.view(chances),
                                      .tries = tries,
                                      .steps = steps,
                                      .susceptible = kept.view(susceptible),
                                      .rates = kept.view(rates),
                                      .unprompted = kept.view(unprompted)};
             return WithArrays<CascadeModel>{model, std::move(kept)};
           }),
           py::kw_only(), "network"_a, "responses"_a, "chances"_a, "tries"_a, "steps"_a,
           "susceptible"_a, "rates"_a, "unprompted"_a, py::keep_alive<1, 2>(),
           py::keep_alive<1, 3>());

  py::class_<TimeMessages>(module, "TimeMessages")
      .def(py::init([](const WithArrays<CascadeModel>& model, const Array<Index>& earliest,
                       const Array<Index>& latest, double floor, const Options& options) {
             return make<TimeMessages>(options, model, view(earliest), view(latest), floor);
           }),
           "model"_a, "earliest"_a, "latest"_a, "floor"_a, "options"_a, py::keep_alive<1, 2>())
      .def(
          "set_seed_chances",
          [](TimeMessages& messages, const Array<double>& chances) {
            messages.set_seed_chances(view(chances));
          },
          "chances"_a)
      .def(
          "sweep",
          [](TimeMessages& messages, bool damped, double tolerance, const Options& options) {
            return run(options, [&](Context& context) {
              return messages.sweep({damped, tolerance}, context);
            });
          },
          "damped"_a, "tolerance"_a, "options"_a)
      .def_property_readonly("has_loops", &TimeMessages::has_loops)
      .def_property_readonly(
          "outbreaks",
          [](py::handle self) { return borrow(self.cast<TimeMessages&>().outbreaks(), self); })
      .def_property_readonly(
          "beliefs",
          [](py::handle self) { return borrow(self.cast<TimeMessages&>().beliefs(), self); })
      .def_property_readonly("unexplained", [](py::handle self) {
        return borrow(self.cast<TimeMessages&>().unexplained(), self);
      });
}

}  // namespace cascadence::bindings
