// Designs and results for a terminal.
#include <fmt/format.h>

#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "report/chip_summary.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

void add_circuit(const Design& design, std::vector<Cells>& rows, bool counts_parts = true) {
  rows.push_back(
      {"circuit", circuit_words(design.topology, design.options.level, design.options.parts.name)});
  if (const std::string& corner = design.options.process.corner; !corner.empty())
    rows.push_back({"corner", corner});
  if (!design.choice.empty()) rows.push_back({"chosen as", design.choice});
  if (counts_parts) rows.push_back({"parts", parts_list(design.counts)});
  add_chip_rows(design.options.level, design.cell_choice, design.chip, rows);
}

std::string both_forms(double absolute, double relative) {
  return fmt::format("{:.2e} (relative {:.2e})", absolute, relative);
}

template <typename Named>
ValueTable value_table(Cells head, const std::vector<Named>& names,
                       const std::vector<double>& circuit, const std::vector<double>& reference,
                       size_t most_listed) {
  ValueTable table{{std::move(head)}, ""};
  for (size_t k = 0; k < std::min(names.size(), most_listed); ++k) {
    table.rows.push_back({names[k].name, fmt::format("{:.7g}", circuit[k] + 0.0),
                          fmt::format("{:.7g}", reference[k] + 0.0)});
  }
  if (names.size() > most_listed)
    table.remark =
        fmt::format("... and {} more: see --json or --solution", names.size() - most_listed);
  return table;
}

std::string tables_text(const std::vector<ValueTable>& tables, std::string_view alignment) {
  std::string text;
  for (const auto& [rows, remark] : tables)
    text += further_table(rows, alignment) + (remark.empty() ? "" : remark + '\n');
  return text;
}

}  // namespace

std::vector<ValueTable> value_tables(const Design& design, const Result& result,
                                     size_t most_listed) {
  const Problem& problem = design.problem;
  std::vector<ValueTable> tables;
  if (!result.x.empty())
    tables.push_back(value_table({"column", "value", "reference"}, problem.columns, result.x,
                                 design.reference.x, most_listed));
  if (!result.duals.empty())
    tables.push_back(value_table({"row", "dual", "reference"}, problem.rows, result.duals,
                                 design.reference.duals, most_listed));
  return tables;
}

std::string percent(double share) {
  return fmt::format("{:.3g}%", share < 1e-12 ? 0 : 100 * share);
}

std::string status_words(Status status, bool buildable) {
  if (buildable) return std::string(to_string(status));
  return fmt::format("{}, {} cannot be built", to_string(status),
                     status == Status::optimal ? "but" : "and");
}

std::vector<ValueTable> noise_tables(const Design& design, const Noise& noise, size_t most_listed) {
  const auto words = [](const NoiseSource& source) {
    if (source.part.empty()) return std::string();
    return fmt::format("{:.0f}% {}, {} ({})", 100 * source.share, source.part, source.kind,
                       source.where);
  };
  ValueTable columns{{{"column", "noise", "most of it from"}}, ""};
  for (size_t j = 0; j < std::min(noise.x.size(), most_listed); ++j) {
    columns.rows.push_back({design.problem.columns[j].name, fmt::format("{:.3g}", noise.x[j]),
                            words(noise.largest[j])});
  }
  if (noise.x.size() > most_listed)
    columns.remark = fmt::format("... and {} more: see --json", noise.x.size() - most_listed);
  ValueTable sources{{{"part", "share", "of the noise of all columns"}}, ""};
  for (size_t k = 0; k < std::min<size_t>(noise.sources.size(), 8); ++k) {
    const auto& [part, kind, where, share] = noise.sources[k];
    sources.rows.push_back(
        {part, fmt::format("{:.1f}%", 100 * share), fmt::format("{} ({})", kind, where)});
  }
  return {std::move(columns), std::move(sources)};
}

std::string parts_list(const PartCounts& counts) {
  Cells items;
  for (const auto& [count, noun] : {std::pair(counts.opamps, "op-amp"),
                                    {counts.comparators, "comparator"},
                                    {counts.multipliers, "multiplier"},
                                    {counts.shapers, "shaper"},
                                    {counts.dacs, "DAC"},
                                    {counts.adcs, "ADC"},
                                    {counts.leaks, "leak"},
                                    {counts.diodes, "diode"},
                                    {counts.transistors, "transistor"},
                                    {counts.resistors, "resistor"},
                                    {counts.capacitors, "capacitor"}}) {
    if (count > 0) items.push_back(counted(count, noun));
  }
  if (counts.switches > 0) items.push_back(fmt::format("{} switches", counts.switches));
  return items.empty() ? "none" : fmt::to_string(fmt::join(items, ", "));
}

std::string circuit_words(Topology topology, Level level, const std::string& parts) {
  return fmt::format("{}, {} level, {} parts", to_string(topology), to_string(level), parts);
}

std::vector<Cells> result_summary(const Design& design, const Result& result, bool counts_parts) {
  std::vector<Cells> rows = {{"status", status_words(result.status, result.buildable)}};
  if (!result.message.empty()) rows.push_back({"because", result.message});
  if (result.engine == Engine::automatic) return rows;

  const Errors& error = result.error;
  add_row(rows, "objective", "{:.8g} (digital reference {:.8g})", result.objective,
          design.reference.objective);
  rows.push_back({"objective error", both_forms(error.objective, error.relative_objective)});
  if (error.solution && error.relative_solution)
    rows.push_back({"solution error", both_forms(*error.solution, *error.relative_solution)});
  rows.push_back({"violation", both_forms(error.violation, error.relative_violation)});
  if (result.settling_seconds)
    add_row(rows, "settling time", "{}, simulated", format_quantity(*result.settling_seconds, "s"));
  if (const std::optional<Refinement>& refinement = result.refinement) {
    add_row(rows, "refinement", "{}, to a residual of {:.2e}; the time includes conversions",
            counted(refinement->rounds, "round"), refinement->residual);
  }
  if (result.celsius) add_row(rows, "temperature", "{:g} C", *result.celsius);
  if (const std::optional<Noise>& noise = result.noise) {
    std::string words = fmt::format("{:.2e} of x, rms from {} to {}", noise->relative,
                                    format_quantity(noise->lowest_hz, "Hz"),
                                    format_quantity(noise->highest_hz, "Hz"));
    if (noise->counts)
      words += fmt::format(", in a round; up to {:.2g} counts on a reading", *noise->counts);
    rows.push_back({"noise", words});
  }
  if (result.power_watts) {
    const bool loads_only =
        design.options.level == Level::behavioral && design.options.parts.opamp_supply_amps == 0;
    add_row(rows, "supply power", "{}{}", format_quantity(*result.power_watts, "W"),
            loads_only ? ", for the loads alone: no supply current is given" : "");
  }
  if (result.energy_joules)
    add_row(rows, "energy", "{} for one solution", format_quantity(*result.energy_joules, "J"));
  add_circuit(design, rows, counts_parts);
  rows.push_back({"engine", std::string(to_string(result.engine))});
  for (const std::string& note : result.notes) rows.push_back({"note", note});
  return rows;
}

std::string to_text(const Design& design, const std::string& netlist_file) {
  std::vector<Cells> rows = {{"netlist", netlist_file}};
  add_circuit(design, rows);
  if (const std::optional<Prediction>& prediction = design.prediction) {
    std::string words = fmt::format("{}: relative objective error {:.2g}, violation {:.2g}",
                                    to_string(prediction->status), prediction->relative_objective,
                                    prediction->relative_violation);
    if (prediction->settling_seconds)
      words += ", settles in " + format_quantity(*prediction->settling_seconds, "s");
    rows.push_back({"predicted", words});
  } else {
    rows.push_back({"predicted", "nothing for this circuit: simulate it"});
  }
  if (design.chip) rows.push_back({"supply power", format_quantity(design.chip->power_watts, "W")});
  constexpr size_t most_listed = 8;
  for (size_t k = 0; k < std::min(design.inputs.size(), most_listed); ++k) {
    add_row(rows, "live input", ".param {} is {}", design.inputs[k].param,
            design.inputs[k].meaning);
  }
  if (design.inputs.size() > most_listed)
    add_row(rows, "", "... and {} more: see the netlist's head, or --json",
            design.inputs.size() - most_listed);
  if (!design.coverage.empty()) rows.push_back({"covered", design.coverage});
  if (!design.savings.empty()) rows.push_back({"saved", design.savings});
  return format_table(rows, "ll");
}

std::string to_text(const Design& design, const Result& result, const Findings& findings) {
  constexpr size_t most_listed = 20;
  std::string more = further_table(corner_table(findings.corners), corner_alignment);
  if (findings.sensitivity) more += '\n' + to_text(*findings.sensitivity);
  if (findings.tolerance) more += '\n' + to_text(*findings.tolerance);
  std::string summary = format_table(result_summary(design, result), "ll");
  if (const std::optional<InstanceSummary>& instances = findings.instances) {
    summary = fmt::format("{}\nThe worst instance, on line {}:\n{}",
                          format_table(instance_summary(*instances), "ll"), instances->worst_line,
                          summary);
  }
  if (result.noise) summary += tables_text(noise_tables(design, *result.noise, most_listed), "lrl");
  if (findings.study) return to_text(*findings.study) + "\nWith exact parts:\n" + summary + more;
  if (more.empty()) more = tables_text(value_tables(design, result, most_listed), "lrr");
  return summary + more;
}

}  // namespace lpcircuit
