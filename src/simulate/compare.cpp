#include "lpcircuit/compare.h"

#include <algorithm>
#include <mutex>
#include <span>

#include "base/parallel.h"
#include "base/stage.h"

namespace lpcircuit {
namespace {

void fill(Comparison& entry, const CompareOptions& options) {
  CompileOptions compile_options = options.compile;
  compile_options.topology = entry.topology;
  try {
    const Design design = compile(read_problem(entry.file), compile_options);
    entry.topology = design.topology;
    entry.columns = design.problem.columns.size();
    entry.counts = design.counts;
    entry.reference_seconds = design.reference.seconds;
    entry.result = simulate(design, options.simulate);
    entry.result.waveforms = {};
  } catch (const InputError& error) {
    entry.failure = to_string(error.diagnostics().front());
    entry.unsuited =
        std::ranges::count(std::array{DiagnosticCode::unsupported, DiagnosticCode::integer_columns,
                                      DiagnosticCode::quadratic_rows, DiagnosticCode::not_convex},
                           error.code()) > 0;
  } catch (const SimulatorError& error) {
    entry.failure = error.what();
    entry.simulator_failed = true;
  }
}

}  // namespace

std::vector<Comparison> compare(const std::vector<std::filesystem::path>& files,
                                const CompareOptions& options) {
  std::vector<Comparison> entries;
  for (const std::filesystem::path& file : files) {
    for (const Topology topology : options.topologies) entries.push_back({file.string(), topology});
  }
  Stage stage("comparing", std::ssize(entries));
  std::mutex mutex;
  long done = 0;
  run_parallel(std::ssize(entries), options.jobs, [&]() -> Task {
    return [&](long index) {
      fill(entries[index], options);
      stage.advance();
      const std::scoped_lock lock(mutex);
      if (options.progress) options.progress(++done, std::ssize(entries));
    };
  });
  for (size_t first = 0; first < entries.size(); first += options.topologies.size()) {
    const std::span of_file = std::span(entries).subspan(first, options.topologies.size());
    if (!std::ranges::all_of(of_file, &Comparison::unsuited)) continue;
    for (Comparison& entry : of_file) entry.unsuited = false;
  }
  return entries;
}

}  // namespace lpcircuit
