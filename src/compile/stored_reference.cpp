#include "compile/stored_reference.h"

#include <fmt/format.h>

#include <charconv>
#include <chrono>
#include <iterator>

#include "base/hash.h"

namespace lpcircuit {
namespace {

constexpr std::string_view reference_mark = "\n* reference ";

std::string_view rest_of_line(std::string_view netlist, std::string_view start) {
  const size_t at = netlist.rfind(start);
  if (at == std::string_view::npos) return {};
  netlist.remove_prefix(at + start.size());
  return netlist.substr(0, netlist.find_first_of("\r\n"));
}

std::string seal_of(std::string_view numbers, std::string_view netlist, const Circuit& circuit) {
  Hash hash;
  hash.add(numbers);
  hash.add(rest_of_line(netlist, "\n* @end "));
  hash.add(fmt::format("{}", fmt::join(circuit.input_values(), " ")));
  return fmt::format("{:016x}", hash.value);
}

std::vector<double> numbers_in(std::string_view text) {
  std::vector<double> numbers;
  while (text.starts_with(' ')) {
    const char* end = text.data() + text.size();
    const auto [next, error] = std::from_chars(text.data() + 1, end, numbers.emplace_back());
    if (error != std::errc()) return {};
    text = {next, end};
  }
  return numbers;
}

}  // namespace

std::string write_reference(std::string_view netlist, const Design& design,
                            const Testbench& testbench) {
  const Reference& reference = design.reference;
  if (!testbench.unique || reference.local) return "";
  std::string numbers = fmt::format(" {:d} {}", *testbench.unique, reference.objective);
  for (const auto* values : {&reference.x, &reference.reduced_costs, &reference.duals}) {
    for (const double value : *values) fmt::format_to(std::back_inserter(numbers), " {}", value);
  }
  return fmt::format("{}{}{}\n", reference_mark.substr(1),
                     seal_of(numbers, netlist, testbench.deck.circuit), numbers);
}

bool read_reference(std::string_view netlist, Design& design, Testbench& testbench) {
  const auto start = std::chrono::steady_clock::now();
  const std::string_view line = rest_of_line(netlist, reference_mark);
  const std::string_view seal = line.substr(0, line.find(' '));
  const std::string_view text = line.substr(seal.size());
  if (seal != seal_of(text, netlist, testbench.deck.circuit)) return false;
  const std::vector<double> numbers = numbers_in(text);
  const long columns = std::ssize(design.problem.columns);
  if (std::ssize(numbers) != 2 + 2 * columns + std::ssize(design.problem.rows)) return false;
  const auto x = numbers.begin() + 2;
  testbench.unique = numbers[0] != 0;
  design.reference = {
      .status = Status::optimal,
      .objective = numbers[1],
      .x = {x, x + columns},
      .duals = {x + 2 * columns, numbers.end()},
      .reduced_costs = {x + columns, x + 2 * columns},
      .seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
  return true;
}

}  // namespace lpcircuit
