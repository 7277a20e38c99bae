#include "engine/ngspice.h"

#include <fmt/format.h>
#include <ngspice/sharedspice.h>
#include <unistd.h>

#include <clocale>
#include <cstring>
#include <deque>
#include <filesystem>
#include <fstream>
#include <unordered_map>

#include "circuit/figures.h"
#include "circuit/spice_text.h"
#include "circuit/spice_writer.h"
#include "engine/network.h"
#include "engine/recorder.h"
#include "engine/worker_process.h"
#include "lpcircuit/error.h"

namespace lpcircuit {
namespace {

// A reply starts with one of these, and goes on with a message or with a packed Run.
constexpr char failure_mark = 'E';
constexpr char success_mark = 'R';

std::string pack(const Run& run) {
  std::string bytes(1, success_mark);
  const std::vector<double> head = {static_cast<double>(run.ending),
                                    static_cast<double>(run.steps)};
  for (const auto* values : {&head, &run.volts, &run.trace.times, &run.trace.volts}) {
    const size_t count = values->size();
    bytes.append(reinterpret_cast<const char*>(&count), sizeof count);
    bytes.append(reinterpret_cast<const char*>(values->data()), count * sizeof(double));
  }
  return bytes;
}

Run unpack(std::string_view bytes) {
  if (!bytes.starts_with(success_mark)) throw SimulatorError(std::string(bytes.substr(1)));
  const char* next = bytes.data() + 1;
  Run run;
  std::vector<double> head;
  for (auto* values : {&head, &run.volts, &run.trace.times, &run.trace.volts}) {
    size_t count = 0;
    std::memcpy(&count, next, sizeof count);
    values->resize(count);
    if (count > 0) std::memcpy(values->data(), next + sizeof count, count * sizeof(double));
    next += sizeof count + count * sizeof(double);
  }
  run.ending = static_cast<Run::Ending>(head[0]);
  run.steps = static_cast<long>(head[1]);
  return run;
}

// With ".save none" ngspice stores nothing, and still hands every node to the data callback.
std::vector<std::string> deck_of(std::string_view netlist) {
  std::vector<std::string> deck = {std::string(netlist_title)};
  for (const SpiceLine& line : statements(netlist)) {
    const std::string keyword = lower_case(first_word(line.text));
    if (keyword != ".save") deck.emplace_back(line.text);
  }
  deck.emplace_back(".end");
  return deck;
}

// Lives in the worker. Its callbacks end the process rather than return an error.
class Session {
 public:
  Session(const Bench& bench, const Reply& reply)
      : bench_(bench), reply_(reply), recorder_(bench.transient) {}

  [[noreturn]] void run(std::string_view netlist, const std::string& analysis) {
    std::setlocale(LC_ALL, "C");
    // This file takes the place of the user's own, which could run any command.
    std::ofstream(".spiceinit") << "set num_threads=1\n";
    ngSpice_Init(on_text, nullptr, on_exit, on_data, on_vectors, nullptr, this);
    // Nothing is left behind if the parent is killed.
    std::error_code ignored;
    std::filesystem::remove(".spiceinit", ignored);
    std::filesystem::remove(std::filesystem::current_path(ignored), ignored);
    command("optran 1 1 1 0 0 0");

    std::vector<std::string> deck = deck_of(netlist);
    std::vector<char*> lines;
    lines.reserve(deck.size() + 1);
    for (std::string& line : deck) lines.push_back(line.data());
    lines.push_back(nullptr);
    ngSpice_Circ(lines.data());
    command("save none");
    command(analysis);
    // A failed analysis returns 0 like any other, so the time reached decides.
    if (seconds_ < 0.999 * bench_.transient.time_limit_seconds) fail("ngspice failed");
    reply_(pack(std::move(recorder_).finish()));
  }

 private:
  static void command(std::string text) { ngSpice_Command(text.data()); }

  [[noreturn]] void fail(std::string_view what) {
    reply_(fmt::format("{}{}{}{}", failure_mark, what, errors_.empty() ? "" : ": ",
                       fmt::join(errors_, " ")));
  }

  static int on_text(char* text, int /*id*/, void* self) noexcept {
    constexpr std::string_view prefix = "stderr ";
    const std::string_view line = text;
    auto& errors = static_cast<Session*>(self)->errors_;
    if (line.starts_with(prefix) && line.find("Note:") == std::string_view::npos) {
      errors.emplace_back(line.substr(prefix.size()));
      if (errors.size() > 6) errors.pop_front();
    }
    return 0;
  }

  static int on_exit(int /*status*/, NG_BOOL /*unload*/, NG_BOOL /*quit*/, int /*id*/,
                     void* self) noexcept {
    static_cast<Session*>(self)->fail("ngspice gave up");
  }

  static int on_vectors(pvecinfoall vectors, int /*id*/, void* self) noexcept {
    static_cast<Session*>(self)->map_vectors(*vectors);
    return 0;
  }

  static int on_data(pvecvaluesall values, int /*count*/, int /*id*/, void* self) noexcept {
    static_cast<Session*>(self)->take(*values);
    return 0;
  }

  void map_vectors(const vecinfoall& vectors) {
    std::unordered_map<std::string, int> index;
    for (int k = 0; k < vectors.veccount; ++k) index[vectors.vecs[k]->vecname] = k;
    const auto find = [&](const std::string& name) {
      const auto found = index.find(lower_case(name));
      return found == index.end() ? -1 : found->second;
    };
    time_vector_ = find("time");
    if (time_vector_ < 0) return;  // An analysis that the user has added.
    const Circuit& circuit = bench_.circuit;
    vector_of_node_.clear();
    for (const std::string& node : circuit.nodes) vector_of_node_.push_back(find(node));
    for (const Part& part : circuit.parts) {
      if (has_inner_state(part)) {
        vector_of_node_.push_back(find(instance_name(circuit, part) + ".state"));
      }
    }
    volts_.assign(vector_of_node_.size(), 0);
    for (int k = 0; k < bench_.transient.signal_count; ++k) {
      const Node node = bench_.transient.probes[k];
      if (vector_of_node_[node] < 0) fail("the netlist has no node " + circuit.nodes[node]);
    }
  }

  void take(const vecvaluesall& values) {
    if (time_vector_ < 0) return;
    for (size_t node = 0; node < volts_.size(); ++node) {
      if (vector_of_node_[node] >= 0) volts_[node] = values.vecsa[vector_of_node_[node]]->creal;
    }
    seconds_ = values.vecsa[time_vector_]->creal;
    if (seconds_ > 0 && recorder_.record(seconds_, volts_)) {
      reply_(pack(std::move(recorder_).finish()));
    }
  }

  const Bench& bench_;
  const Reply& reply_;
  Recorder recorder_;
  std::deque<std::string> errors_;
  std::vector<int> vector_of_node_;
  std::vector<double> volts_;
  int time_vector_ = -1;
  double seconds_ = 0;
};

}  // namespace

Run run_ngspice(const Bench& bench, std::string_view netlist, const Deadline& deadline) {
  const auto attempt = [&](const std::string& analysis) {
    return unpack(run_in_worker(
        [&](const Reply& reply) { Session(bench, reply).run(netlist, analysis); }, deadline));
  };
  try {
    return attempt("run");
  } catch (const SimulatorError& error) {
    if (std::strstr(error.what(), "Timestep too small") == nullptr) throw;
  }
  // A shorter longest step lowers the shortest one with it.
  const double longest = longest_step(bench) / 100;
  return attempt(fmt::format("tran {} {} 0 {} uic", std::min(longest, 1 / bandwidth(bench.parts)),
                             bench.transient.time_limit_seconds, longest));
}

}  // namespace lpcircuit
