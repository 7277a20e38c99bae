// The page of one simulation, or of a study.
#include <fmt/format.h>

#include "lpcircuit/board.h"
#include "lpcircuit/quantity.h"
#include "report/chip_summary.h"
#include "report/html/pictures.h"
#include "report/summary.h"

namespace lpcircuit {
namespace {

html::Verdict verdict_of(const Design& design, const Result& result, const Findings& findings) {
  const std::string name = design.problem.name.empty() ? "The problem" : design.problem.name;
  const bool optimal = result.status == Status::optimal && result.buildable;
  const std::string status = status_words(result.status, result.buildable);
  html::Verdict verdict{optimal, fmt::format("{}: {}", name, status), result.message};
  if (optimal) {
    verdict.text = fmt::format(
        "The {} circuit settles in {}, with errors below {}.", to_string(design.topology),
        format_quantity(result.settling_seconds.value_or(0), "s"), result.accuracy);
    if (design.reference.local) verdict.text += " The optimum is a local one.";
  }
  if (const std::optional<InstanceSummary>& instances = findings.instances) {
    verdict.title = fmt::format("{}: {}", name, instance_summary(*instances)[0][1]) +
                    (result.buildable ? "" : ", but cannot be built");
    if (optimal)
      verdict.text = fmt::format("The {} circuit solves every instance, with errors below {}.",
                                 to_string(design.topology), result.accuracy);
  }
  if (!findings.study) return verdict;
  const Yield yield = statistics(*findings.study).yield;
  verdict.title =
      fmt::format("{}: a yield of {}, and {} with exact parts", name, percent(yield.share), status);
  verdict.text = fmt::format(
      "Of {} random samples, {:.0f} meet the accuracy {}.{} With exact parts: {}", yield.samples,
      yield.share * static_cast<double>(yield.samples), findings.study->accuracy,
      remedy_sentences(remedy_words(*findings.study)), verdict.text);
  verdict.good &= yield.share >= good_yield;
  return verdict;
}

std::string study_html(const Design& design, const Findings& findings) {
  std::string html;
  std::string figures;
  if (const std::optional<Study>& study = findings.study) {
    html += html::facts(study_summary(*study));
    figures += html::sample_histograms(*study, design.reference.objective);
  }
  html += html::table(corner_table(findings.corners), corner_alignment);
  if (findings.tolerance)
    html += "<pre>" + html::escape_lines(to_text(*findings.tolerance)) + "</pre>\n";
  if (findings.sensitivity) figures += html::blame_figure(*findings.sensitivity);
  return html.empty() && figures.empty()
             ? ""
             : html::heading("With real parts") + html + html::grid(figures);
}

std::string instances_html(const Design& design, const std::optional<InstanceSummary>& summary) {
  if (!summary) return "";
  return html::facts(instance_summary(*summary)) +
         html::grid(html::tracking_figure(design, *summary) + html::settling_figure(*summary)) +
         html::heading(fmt::format("The worst instance, on line {}", summary->worst_line));
}

std::string tables_html(std::string_view heading, const std::vector<ValueTable>& tables,
                        std::string_view alignment) {
  std::string html;
  for (const auto& [rows, remark] : tables)
    html += "<div>" + html::table(rows, alignment) + html::escape(remark) + "</div>\n";
  return html.empty() ? "" : html::heading(heading) + html::grid(html);
}

std::string values_html(const Design& design, const Result& result) {
  constexpr size_t most_listed = 50;
  std::string html = tables_html("The answer", value_tables(design, result, most_listed), "lrr");
  if (html.empty() || !result.noise) return html;
  return html + tables_html("Noise", noise_tables(design, *result.noise, most_listed), "lrl");
}

}  // namespace

std::string to_html(const Design& design, const Result& result, const Findings& findings) {
  std::vector<Cells> facts = result_summary(design, result);
  std::erase_if(facts, [](const Cells& row) { return row[0] == "status" || row[0] == "because"; });
  for (size_t k = 0; k < std::min<size_t>(design.warnings.size(), 20); ++k)
    facts.push_back({"warning", to_string(design.warnings[k])});
  const std::vector<Moment> moments =
      history(design, result, design.problem.columns.size() == 2 ? 4000 : 500);
  const std::string figures =
      html::rounds_figure(result) + html::voltage_figure(design, result) +
      html::error_figure(moments, result) +
      html::plane_figure(design, moments, result.settling_seconds.value_or(0)) +
      html::crossbar_figure(design, result);
  const std::string svg = schematic_svg(design);
  return html::page(verdict_of(design, result, findings),
                    instances_html(design, findings.instances) + html::facts(facts) +
                        html::grid(figures) + study_html(design, findings) +
                        values_html(design, result) +
                        (svg.empty() ? "" : html::heading("The schematic") + svg));
}

}  // namespace lpcircuit
