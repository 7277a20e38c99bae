// The figures of the pages. Each is HTML, and empty if there is nothing to show.
#pragma once

#include "lpcircuit/report.h"
#include "report/html/chart.h"
#include "report/html/markup.h"

namespace lpcircuit::html {

std::string voltage_figure(const Design& design, const Result& result);
std::string error_figure(const std::vector<Moment>& history, const Result& result);
std::string rounds_figure(const Result& result);
std::string crossbar_figure(const Design& design, const Result& result);
// For two columns.
std::string plane_figure(const Design& design, const std::vector<Moment>& history,
                         double settling_seconds);

std::string tracking_figure(const Design& design, const InstanceSummary& summary);
std::string settling_figure(const InstanceSummary& summary);

// On a logarithmic axis, with no bar astride the limit. There must be an error to show.
Chart yield_chart(std::vector<double> errors, const std::string& label, double limit);
std::string sample_histograms(const Study& study, double optimum);
std::string blame_figure(const Sensitivity& sensitivity);

}  // namespace lpcircuit::html
