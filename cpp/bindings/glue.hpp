#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <span>
#include <utility>

#include "model/problem.hpp"
#include "runtime/context.hpp"

namespace cascadence::bindings {

namespace py = pybind11;

void register_runtime(py::module_& module);
void register_model(py::module_& module);
void register_message_passing(py::module_& module);
void register_spectral(py::module_& module);
void register_simulation(py::module_& module);
void register_text(py::module_& module);

// How Python wants a call to run.
struct Options {
  int threads;
  Isa isa;
  py::object report;  // None, or called with the units of work done so far
};

// Calls body(context) without the GIL, taking it back now and then to hear Ctrl-C.
template <class Body>
auto run(const Options& options, Body body) {
  Context context(options.threads, options.isa, [&](int64_t done) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!options.report.is_none()) options.report(done);
  });
  const py::gil_scoped_release no_gil;
  return body(context);
}

template <class T>
using Array = py::array_t<T, py::array::c_style>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

// A problem, with the Python objects whose memory it reads.
struct Posed {
  Problem problem;
  py::tuple owners;
};

// The rate, the spontaneous rates, and each node's chance of not being immune.
using TimingParts = std::tuple<double, Array<double>, Array<double>>;

inline Timing timing_of(const TimingParts& parts) {
  return {std::get<0>(parts), view(std::get<1>(parts)), view(std::get<2>(parts))};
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
