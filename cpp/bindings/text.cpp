#include "bindings/glue.hpp"
#include "runtime/require.hpp"
#include "text/cells.hpp"

namespace cascadence::bindings {
namespace {

template <auto Member>
auto borrowed(py::handle self) {
  return borrow(self.cast<Cells&>().*Member, self);
}

}  // namespace

// Binds the splitter of delimited text into cells.
void register_text(py::module_& module) {
  module.attr("NOT_INTEGER") = Cells::kNotInteger;

  py::class_<Cells>(module, "Cells")
      .def(py::init([](const py::bytes& text, char delimiter, std::string comments,
                       const Options& options) {
             const std::string_view characters = text;
             return run(options, [&](Context& context) {
               return split_cells(characters, {delimiter, comments}, context);
             });
           }),
           "text"_a, "delimiter"_a, "comments"_a, "options"_a)
      .def_property_readonly("codes", &borrowed<&Cells::codes>)
      .def_property_readonly("offsets", &borrowed<&Cells::offsets>)
      .def_property_readonly("lines", &borrowed<&Cells::lines>)
      .def_property_readonly("integers", &borrowed<&Cells::integers>)
      .def_property_readonly("zeros", &borrowed<&Cells::zeros>)
      .def_readonly("comments", &Cells::comments)
      .def(
          "texts",
          [](const Cells& cells, const Array<int64_t>& codes) {
            py::list texts;
            for (const int64_t code : view(codes)) {
              require(code >= 0 && code < std::ssize(cells.ends), "there is no such cell");
              texts.append(cells.text(code));
            }
            return texts;
          },
          "codes"_a);
}

}  // namespace cascadence::bindings
