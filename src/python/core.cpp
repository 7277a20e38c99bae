// The readers and the problem type, for Python. All that simulates runs in the program itself.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <tuple>

#include "lpcircuit/report.h"
#include "problem/supported.h"

namespace lpcircuit {
namespace {

namespace py = pybind11;
using Numbers = std::vector<double>;
using Names = std::vector<std::string>;
using Triplets = std::tuple<std::vector<int>, std::vector<int>, Numbers>;

std::vector<Entry> entries_of(const Triplets& triplets) {
  const auto& [rows, columns, values] = triplets;
  std::vector<Entry> entries;
  for (size_t k = 0; k < values.size(); ++k)
    entries.push_back({rows.at(k), columns.at(k), values[k]});
  return entries;
}

template <typename Item, typename Field>
std::vector<Field> each(const std::vector<Item>& items, Field Item::*field) {
  std::vector<Field> values;
  values.reserve(items.size());
  for (const Item& item : items) values.push_back(item.*field);
  return values;
}

Triplets triplets_of(const std::vector<Entry>& entries) {
  return {each(entries, &Entry::row), each(entries, &Entry::column), each(entries, &Entry::value)};
}

Problem make_problem(const Names& columns, const Numbers& cost, const Numbers& lower,
                     const Numbers& upper, const Names& rows, const Numbers& row_lower,
                     const Numbers& row_upper, const Triplets& matrix, const Triplets& quadratic) {
  Problem problem{.matrix = entries_of(matrix), .quadratic = entries_of(quadratic)};
  for (size_t j = 0; j < columns.size(); ++j)
    problem.columns.push_back({columns[j], cost.at(j), lower.at(j), upper.at(j)});
  for (size_t i = 0; i < rows.size(); ++i)
    problem.rows.push_back({rows[i], row_lower.at(i), row_upper.at(i)});
  require_well_formed(problem);
  return problem;
}

bool fits_arrays(const Problem& problem) {
  return !has_expressions(problem) && std::ranges::none_of(problem.columns, &Column::integer) &&
         std::ranges::all_of(problem.rows, [](const Row& row) { return row.quadratic.empty(); });
}

// A message may quote bytes that are not UTF-8, which pybind11's own translation would lose it for.
void bind_error(py::module_& module) {
  static const py::handle type =
      py::exception<InputError>(module, "InputError", PyExc_ValueError).release();
  type.doc() = "A bad file or option. The message names the file and line, if there is one.";
  py::register_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(std::move(thrown));
    } catch (const InputError& error) {
      PyErr_SetObject(type.ptr(), py::bytes(error.what()).attr("decode")("utf-8", "replace").ptr());
    }
  });
}

void bind_problem(py::module_& module) {
  const auto of_columns = [](auto field) {
    return [field](const Problem& problem) { return each(problem.columns, field); };
  };
  const auto of_rows = [](auto field) {
    return [field](const Problem& problem) { return each(problem.rows, field); };
  };
  py::class_<Problem>(module, "Problem")
      .def(py::init(&make_problem))
      .def_property_readonly("columns", of_columns(&Column::name))
      .def_property_readonly("cost", of_columns(&Column::cost))
      .def_property_readonly("lower", of_columns(&Column::lower))
      .def_property_readonly("upper", of_columns(&Column::upper))
      .def_property_readonly("rows", of_rows(&Row::name))
      .def_property_readonly("row_lower", of_rows(&Row::lower))
      .def_property_readonly("row_upper", of_rows(&Row::upper))
      .def_property_readonly("matrix", [](const Problem& p) { return triplets_of(p.matrix); })
      .def_property_readonly("quadratic", [](const Problem& p) { return triplets_of(p.quadratic); })
      .def_property_readonly("maximize",
                             [](const Problem& p) { return p.sense == Sense::maximize; })
      .def_readonly("constant", &Problem::constant)
      .def_property_readonly("fits_arrays", fits_arrays)
      .def("to_qps", to_qps, py::call_guard<py::gil_scoped_release>());
}

}  // namespace
}  // namespace lpcircuit

PYBIND11_MODULE(_core, module) {
  namespace py = pybind11;
  module.attr("version") = LPCIRCUIT_VERSION;
  lpcircuit::bind_error(module);
  lpcircuit::bind_problem(module);
  module.def(
      "read", [](const std::string& path) { return lpcircuit::read_problem(path); },
      py::call_guard<py::gil_scoped_release>());
}
