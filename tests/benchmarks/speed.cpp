// The time and memory of whole runs of the program.
#include <fmt/format.h>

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
  std::string netlist = scratch() / "circuit.cir";
  Command command = {LPCIRCUIT_PROGRAM, "compile", problem, "-o", netlist};
  command.insert(command.end(), options.begin(), options.end());
  measure_command(command);
  return netlist;
}

const Command primal_dual = {"--topology", "primal-dual"};

// The accuracy is loose, so that no remedy is sought.
Command study_command(const std::string& netlist, const char* engine, int samples, int jobs) {
  return {LPCIRCUIT_PROGRAM,
          "simulate",
          netlist,
          "--engine",
          engine,
          "--audit=0",
          "--accuracy=0.5",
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

double fastest_ngspice(const Files& programs, const std::string& netlist, int runs = 2) {
  double fastest = infinity;
  for (const std::string& program : programs) {
    for (const std::string& file : {copy_with_klu(netlist), netlist}) {
      fmt::print("  {}{}: ", program, file == netlist ? "" : " with KLU");
      try {
        const double seconds =
            best_of(runs, {"timeout", fmt::format("{}", std::min(runs * 1.1 * fastest, 3600.0)),
                           program, "-b", "-r", scratch() / "out.raw", file})
                .seconds;
        fmt::print("{}\n", format_quantity(seconds, "s"));
        fastest = std::min(fastest, seconds);
      } catch (const std::runtime_error&) {
        fmt::print("failed, or was slower\n");
      }
    }
  }
  if (std::isinf(fastest)) throw std::runtime_error("no ngspice ran the netlist");
  return fastest;
}

double native_seconds(const std::string& netlist) {
  return best_of(5, {LPCIRCUIT_PROGRAM, "simulate", netlist, "--engine", "native"}).seconds;
}

// Samples for about five seconds.
double sample_seconds(const std::string& netlist) {
  constexpr int fewest = 100, most = 4000;
  const double trial = measure_command(study_command(netlist, "native", fewest, 1)).seconds;
  const int samples = std::min(static_cast<int>(5 * fewest / trial), most);
  if (samples <= fewest) return trial / fewest;
  return measure_command(study_command(netlist, "native", samples, 1)).seconds / samples;
}

// Removes each use of the option from the words, and returns its values.
Files take_option(Files& words, const std::string& option) {
  Files values;
  for (auto word = words.begin(); word != words.end();) {
    if (*word != option || word + 1 == words.end()) {
      ++word;
      continue;
    }
    values.push_back(word[1]);
    word = words.erase(word, word + 2);
  }
  return values;
}

}  // namespace

void speed(const Files& words) {
  Files files = words;
  Files programs = take_option(files, "--ngspice");
  if (programs.empty()) programs = {"ngspice"};
  const Files topology = take_option(files, "--topology");
  const Command options = topology.empty() ? primal_dual : Command{"--topology", topology[0]};
  use_one_core();
  const double share = 1 / static_cast<double>(files.size());
  double for_transient = 1, for_sample = 1;
  for (const std::string& file : files) {
    const std::string netlist = compile_to_file(file, options);
    const double native = native_seconds(netlist), sample = sample_seconds(netlist);
    fmt::print("{}: a native transient takes {}, and a sample {}\n", file,
               format_quantity(native, "s"), format_quantity(sample, "s"));
    const double stock = fastest_ngspice(programs, netlist);
    fmt::print("  those are {:.0f} and {:.0f} times faster\n", stock / native, stock / sample);
    for_transient *= std::pow(stock / native, share);
    for_sample *= std::pow(stock / sample, share);
    std::fflush(stdout);
  }
  fmt::print("geometric means: {:.0f} for a transient, {:.0f} for a sample\n", for_transient,
             for_sample);
}

// A sample's time includes its share of the transients that confirm the shortcut. The second of two
// shards seeks no remedy.
void loop_speed(const Files& words) {
  constexpr long samples = 200;
  Files files = words;
  Files programs = take_option(files, "--ngspice");
  if (programs.empty()) programs = {"ngspice"};
  const Files pdk = take_option(files, "--pdk");
  ControlOptions options{
      .circuit = {.parts = load_part_set("opa4197")}, .jobs = 1, .shard = {1, 2}, .audit = 0};
  if (!pdk.empty()) {
    options.circuit = {.level = Level::transistor, .process = load_process("gf180")};
    options.circuit.process.folder = pdk[0];
  }
  use_one_core();
  double mean = 1;
  for (const std::string& file : files) {
    ControlTask task = read_control_task(file);
    const auto seconds_for = [&](long count) {
      options.samples = 2 * count;
      return measure([&] { run_control(task, options); }).seconds;
    };
    const double sample = (seconds_for(samples) - seconds_for(0)) / samples;
    std::string text = run_control(task, options).analog.value().netlist;
    // ngspice runs a chip's transistors for three ticks, and stops before it samples a fourth.
    const double share = pdk.empty() ? 1 : 3 * task.step_seconds / task.duration_seconds;
    const size_t stop = text.find(' ', text.find("\n.tran ") + 7) + 1;
    if (!pdk.empty())
      text.replace(stop, text.find(' ', stop) - stop, fmt::format("{}", 2.8 * task.step_seconds));
    text.insert(text.find('\n') + 1, ".options num_threads=1\n");
    const std::string netlist = scratch() / "loop.cir";
    OutputFile output(netlist);
    output.write(text);
    output.commit();
    fmt::print("{}: a sample takes {}\n", file, format_quantity(sample, "s"));
    const double ratio = fastest_ngspice(programs, netlist, /*runs=*/1) / (share * sample);
    fmt::print("  that is {:.0f} times faster\n", ratio);
    mean *= std::pow(ratio, 1 / static_cast<double>(files.size()));
    std::fflush(stdout);
  }
  fmt::print("geometric mean: {:.0f}\n", mean);
}

void default_study(const Files& files) {
  const std::string netlist = scratch() / "circuit.cir";
  for (const std::string& file : files) {
    const double compiling =
        best_of(3, {LPCIRCUIT_PROGRAM, "compile", file, "-o", netlist}).seconds;
    const double study =
        best_of(3, {LPCIRCUIT_PROGRAM, "simulate", netlist, "--monte-carlo", "200"}).seconds;
    fmt::print("{}: {:.2f} s to compile and {:.2f} s to study\n", file, compiling, study);
    const double stock =
        best_of(3, {"ngspice", "-b", "-r", scratch() / "out.raw", netlist}).seconds;
    fmt::print("  those are {:.2f} runs of ngspice\n", (compiling + study) / stock);
  }
}

void jobs(const Files& files) {
  for (const std::string& file : files) {
    const std::string netlist = compile_to_file(file, primal_dual);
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
    const std::string netlist = compile_to_file(file, primal_dual);
    for (const char* engine : {"ngspice", "native"}) {
      const Cost few = measure_command(study_command(netlist, engine, 200, 2));
      const Cost many = measure_command(study_command(netlist, engine, 2000, 2));
      fmt::print("{}, {}: 2,000 samples take {:.3f} times the memory of 200 ({:.0f} MB)\n", file,
                 engine, many.megabytes / few.megabytes, few.megabytes);
    }
  }
}

}  // namespace lpcircuit::benchmark
