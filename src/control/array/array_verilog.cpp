#include <fmt/format.h>

#include "array/verilog.h"
#include "control/array/array_setup.h"
#include "control/plant/plant.h"
#include "problem/expression_parser.h"

namespace lpcircuit {

ArrayVerilog array_verilog(const ControlTask& task, int word_length) {
  validate(task);
  const ArraySetup setup = set_up_array(task);
  array::ProcessorArray array(setup.elements, task.horizon + 1, fixed_point_for(task, word_length));
  if (array.fixed_point()->overflowed) {
    throw InputError(
        DiagnosticCode::bad_option,
        "a coefficient of the dynamics overflows a word: give more integer_bits in [array]",
        task.file, task.dynamics_line);
  }
  std::string legend =
      "// Written by lpcircuit. An interval's words of y are these, and then the slacks:\n";
  for (size_t k = 0; k < task.signal_count(); ++k) {
    const std::string& name = task.signal(k).name;
    legend += fmt::format("//   {}: ({} - {}) / {}\n", k,
                          is_variable_name(name) ? name : fmt::format("signal {}", k + 1),
                          setup.offsets[k], setup.scales[k]);
  }
  std::string module = array::module_verilog(array, legend + "//\n");
  return {std::move(module),
          array::bench_verilog(array, setup.goal, task.array, setup.scaled(task.initial))};
}

}  // namespace lpcircuit
