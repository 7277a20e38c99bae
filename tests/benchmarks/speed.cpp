// The time and memory of whole runs of the program.
#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <stdexcept>

#include "lpcircuit/lpcircuit.h"
#include "measure.h"
#include "read/file_text.h"
#include "studies.h"

namespace lpcircuit::benchmark {
namespace {

using Command = std::vector<std::string>;

std::string compile_to_file(const std::string& problem, const Command& options = {}) {
  std::string netlist = scratch() / (options.empty() ? "circuit.cir" : "other.cir");
  Command command = {LPCIRCUIT_PROGRAM, "compile", problem, "--topology",
                     "primal-dual",     "-o",      netlist};
  command.insert(command.end(), options.begin(), options.end());
  measure_command(command);
  return netlist;
}

Command study_command(const std::string& netlist, const char* engine, int samples, int jobs) {
  return {LPCIRCUIT_PROGRAM,
          "simulate",
          netlist,
          "--engine",
          engine,
          "--audit=0",
          "--resistor-tolerance=0.1%",
          fmt::format("--monte-carlo={}", samples),
          fmt::format("--jobs={}", jobs)};
}

std::string copy_with_klu(const std::string& netlist) {
  std::string text = read_text(netlist);
  std::string copy = scratch() / "klu.cir";
  OutputFile file(copy);
  file.write(text.insert(text.find('\n') + 1, ".options klu\n"));
  file.commit();
  return copy;
}

double fastest_ngspice(const Files& programs, const std::string& netlist) {
  double fastest = infinity;
  for (const std::string& program : programs) {
    for (const std::string& file : {netlist, copy_with_klu(netlist)}) {
      fmt::print("  {}{}: ", program, file == netlist ? "" : " with KLU");
      try {
        const double seconds =
            best_of(3, {program, "-b", "-r", scratch() / "out.raw", file}).seconds;
        fmt::print("{}\n", format_quantity(seconds, "s"));
        fastest = std::min(fastest, seconds);
      } catch (const std::runtime_error&) {
        fmt::print("failed\n");
      }
    }
  }
  if (std::isinf(fastest)) throw std::runtime_error("no ngspice ran the netlist");
  return fastest;
}

double round_seconds(const std::string& problem) {
  const Design design = load_netlist(compile_to_file(problem, {"--refine", "30"}));
  const auto start = std::chrono::steady_clock::now();
  const Study study =
      monte_carlo(design, {.samples = 100, .variation = {0.01}, .jobs = 1, .audit = 0});
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
  double rounds = 0;
  for (const Sample& sample : study.samples) rounds += sample.rounds.value_or(0);
  return spent.count() / rounds;
}

}  // namespace

void speed(const Files& words) {
  constexpr int samples = 2000;
  Files programs;
  Files files;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const bool is_program = *word == "--ngspice" && word + 1 != words.end();
    (is_program ? programs : files).push_back(is_program ? *++word : *word);
  }
  if (programs.empty()) programs = {"ngspice"};
  use_one_core();
  double transient_mean = 1;
  double sample_mean = 1;
  for (const std::string& file : files) {
    fmt::print("{}\n", file);
    const std::string netlist = compile_to_file(file);
    const double stock = fastest_ngspice(programs, netlist);
    const double native =
        best_of(5, {LPCIRCUIT_PROGRAM, "simulate", netlist, "--engine", "native"}).seconds;
    const double sample =
        measure_command(study_command(netlist, "native", samples, 1)).seconds / samples;
    fmt::print(
        "  native transient: {}, {:.0f} times faster than the fastest\n"
        "  native sample: {}, {:.0f} times faster\n"
        "  a round of refinement takes {:.2f} times as long as that sample\n",
        format_quantity(native, "s"), stock / native, format_quantity(sample, "s"), stock / sample,
        round_seconds(file) / sample);
    const double share = 1 / static_cast<double>(files.size());
    transient_mean *= std::pow(stock / native, share);
    sample_mean *= std::pow(stock / sample, share);
  }
  fmt::print("geometric means: {:.0f} for a transient, {:.0f} for a sample\n", transient_mean,
             sample_mean);
}

void jobs(const Files& files) {
  for (const std::string& file : files) {
    const std::string netlist = compile_to_file(file);
    for (const auto& [engine, samples] : {std::pair("ngspice", 40), {"native", 4000}}) {
      const Cost one = measure_command(study_command(netlist, engine, samples, 1));
      const Cost two = measure_command(study_command(netlist, engine, samples, 2));
      fmt::print("{}, {} samples in {}: two jobs are {:.2f} times as fast as one\n", file, samples,
                 engine, one.seconds / two.seconds);
    }
  }
}

void memory(const Files& files) {
  for (const std::string& file : files) {
    const std::string netlist = compile_to_file(file);
    for (const char* engine : {"ngspice", "native"}) {
      const Cost few = measure_command(study_command(netlist, engine, 200, 2));
      const Cost many = measure_command(study_command(netlist, engine, 2000, 2));
      fmt::print("{}, {}: 2,000 samples take {:.3f} times the memory of 200 ({:.0f} MB)\n", file,
                 engine, many.megabytes / few.megabytes, few.megabytes);
    }
  }
}

}  // namespace lpcircuit::benchmark
