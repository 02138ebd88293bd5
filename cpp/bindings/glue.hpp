#pragma once

// What all bindings share: running a call without the GIL, and passing arrays to and from NumPy.
//
// Every binding names its arguments, as "name"_a. A long list of them becomes a struct, which
// Python fills by keyword (see `WithArrays`). scripts/check_stub.py compares the names with
// _core.pyi.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "model/timing.hpp"
#include "runtime/context.hpp"

namespace cascadence::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

void register_runtime(py::module_& module);
void register_model(py::module_& module);
void register_message_passing(py::module_& module);
void register_spectral(py::module_& module);
void register_simulation(py::module_& module);
void register_hazards(py::module_& module);
void register_searches(py::module_& module);
void register_fitting(py::module_& module);
void register_waves(py::module_& module);
void register_text(py::module_& module);
void register_reconstruction(py::module_& module);

// The resources of one call, and its callbacks into Python.
struct Options {
  int threads;
  Isa isa;
  py::object report;  // None, or called with the units of work done so far
  int64_t ceiling;    // the most bytes that all of the core's buffers may hold during the call
  py::object refuse;  // raises Python's error for a call that needs more memory than that
};

// Calls body(context) without the GIL, taking it back now and then to check for Ctrl-C.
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

template <class Struct>
struct WithArrays;

// Holds references to NumPy arrays, so that views of them stay valid.
class KeptArrays {
 public:
  template <class T>
  std::span<const T> view(const Array<T>& array) {
    arrays_.push_back(array);
    return bindings::view(array);
  }

  // For a struct that is copied into another: keeps the arrays that its fields view.
  template <class Struct>
  const Struct& nested(const WithArrays<Struct>& inner) {
    arrays_.insert(arrays_.end(), inner.kept.arrays_.begin(), inner.kept.arrays_.end());
    return inner;
  }

 private:
  std::vector<py::object> arrays_;
};

// A struct of the core as a Python object: it owns the arrays that the struct's spans point into.
template <class Struct>
struct WithArrays : Struct {
  KeptArrays kept;
};

// Constructs T(arguments..., context) without the GIL.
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
