#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <span>
#include <utility>

#include "model/timing.hpp"
#include "runtime/context.hpp"

namespace cascadence::bindings {

namespace py = pybind11;

void register_runtime(py::module_& module);
void register_model(py::module_& module);
void register_message_passing(py::module_& module);
void register_spectral(py::module_& module);
void register_simulation(py::module_& module);
void register_searches(py::module_& module);
void register_fitting(py::module_& module);
void register_waves(py::module_& module);
void register_text(py::module_& module);

// How Python wants a call to run.
struct Options {
  int threads;
  Isa isa;
  py::object report;  // None, or called with the units of work done so far
  int64_t ceiling;    // on `memory::held`
  py::object refuse;  // raises the error for a call that has met it
};

// Calls body(context) without the GIL, taking it back now and then to hear Ctrl-C.
template <class Body>
auto run(const Options& options, Body body) {
  Context context(options.threads, options.isa, [&](int64_t done) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!options.report.is_none()) options.report(done);
  });
  try {
    const memory::Ceiling ceiling(options.ceiling);
    const py::gil_scoped_release no_gil;
    return body(context);
  } catch (const std::bad_alloc&) {
    options.refuse();
    throw;
  }
}

template <class T>
using Array = py::array_t<T, py::array::c_style>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// The fields of `Timing`, in their order.
using TimingParts = std::tuple<double, Array<double>, double, Array<double>>;

inline Timing timing_of(const TimingParts& parts) {
  const auto& [rate, spontaneous, noise, susceptible] = parts;
  return {rate, view(spontaneous), noise, view(susceptible)};
}

// Builds a T from the arguments and a context.
template <class T, class... Arguments>
std::unique_ptr<T> make(const Options& options, const Arguments&... arguments) {
  return run(options, [&](Context& context) { return std::make_unique<T>(arguments..., context); });
}

// Hands a container's memory to NumPy.
template <class Container>
auto to_numpy(Container container) {
  auto owned = std::make_unique<Container>(std::move(container));
  const py::capsule owner(owned.get(), [](void* p) { delete static_cast<Container*>(p); });
  const Container* const values = owned.release();
  return Array<typename Container::value_type>(std::ssize(*values), values->data(), owner);
}

// A read-only array over memory that `owner` keeps.
template <class Container>
auto borrow(const Container& values, py::handle owner) {
  Array<typename Container::value_type> array(std::ssize(values), values.data(), owner);
  array.attr("setflags")(false);
  return array;
}

}  // namespace cascadence::bindings
