#include "engine/ngspice/ngspice.h"

#include <unordered_map>
#include <utility>

#include "base/append.h"
#include "base/packed.h"
#include "chip/chip_netlist.h"
#include "engine/native/network.h"
#include "engine/ngspice/library.h"
#include "engine/recorder.h"
#include "parts/part_parameters.h"
#include "spice/analysis.h"
#include "spice/expanded_netlist.h"
#include "spice/text.h"

namespace lpcircuit {
namespace {

// Below this size, ngspice's time goes into its models rather than into factoring.
bool gains_from_klu(const Deck& deck) {
  constexpr int fewest_opamps = 150;
  return !deck.makeup.is_measured() && count_parts(deck.circuit).opamps >= fewest_opamps;
}

// A node of the circuit's Network, as ngspice names it.
struct NamedNode {
  std::string name = {};
  int stand_in = -1;  // The node to read if ngspice has none of that name.

  static auto fields(auto& self) { return std::tie(self.name, self.stand_in); }
};

std::vector<NamedNode> named_nodes(const Deck& deck) {
  const Circuit& circuit = deck.circuit;
  auto nodes = mapped(flat_node_names(deck), [](const auto& name) { return NamedNode{name}; });
  const std::string within = deck.parts.chip ? fmt::format("{}.", chip_instance) : "";
  for (const Part& part : circuit.parts) {
    if (!has_inner_state(part)) continue;
    // An op-amp that is not our macromodel shows its state at its output.
    const auto* amp = std::get_if<OpAmp>(&part.device);
    nodes.push_back(
        {within + instance_name(circuit, part) + ".state", amp != nullptr ? amp->out : -1});
  }
  const bool lags = second_pole_seconds(at_level(deck.parts, deck.level)) > 0;
  for (const auto& [k, amp] : devices_of<OpAmp>(circuit)) {
    if (lags) nodes.push_back({instance_name(circuit, circuit.parts[k]) + ".lag"});
  }
  return nodes;
}

// All that the worker knows of a run.
struct Job {
  ExpandedNetlist expanded = {};
  Transient transient = {};
  std::vector<NamedNode> nodes = {};
  double bandwidth = 0;  // The op-amps', in rad/s.
  bool may_ripple = false, in_legs = false, wants_klu = false;
  std::vector<double> start_volts = {};
  std::string start_state = {};
  bool from_operating_point = false;  // These two are the attempt's.
  std::string options = {};

  static auto fields(auto& self) {
    // By position, so that a new member of Transient cannot be forgotten.
    auto& [earliest, limit, stop, signal, amplifier, probes, signals, precharges, from_point] =
        self.transient;
    return std::tie(earliest, limit, stop, signal, amplifier, probes, signals, precharges,
                    from_point, self.expanded, self.nodes, self.bandwidth, self.may_ripple,
                    self.in_legs, self.wants_klu, self.start_volts, self.start_state,
                    self.from_operating_point, self.options);
  }
};

// ngspice picks its pivots at an analysis's first step and keeps them. At steps a million times
// longer they have lost most digits, and the noise stalls the run. Nor can it take a step below
// 1e-11 of its longest. When either happens, a new leg of the transient starts from the last
// voltages.
//
// Lives in the worker. Its callbacks end the process rather than return an error.
class Session {
 public:
  Session(Job& job, const Reply& reply)
      : job_(job),
        state_(job.start_state),
        recorder_(job.transient, job.bandwidth, job.may_ripple, job.start_volts),
        ngspice_(reply, job.expanded, on_data, on_vectors, this) {}

  [[noreturn]] void run() {
    // With "save none" ngspice stores nothing, and still hands every node to the data callback.
    job_.expanded.comment_out(".save");
    const double limit = job_.transient.time_limit_seconds;
    const double shortest = std::min(0.1 / job_.bandwidth, limit / 1e4);
    double first_step = shortest;
    longest_ = limit / (job_.in_legs ? 20 : 2000);
    for (int failures = 0; seconds_ < 0.999 * limit;) {
      run_leg(first_step);
      // A failed analysis returns 0 like any other, so the time reached decides.
      const bool failed = !leg_is_over_ && seconds_ < 0.999 * limit;
      const bool can_go_on = job_.in_legs && !names_.empty() &&
                             (seconds_ > leg_start_ || failures == 0) &&
                             !(job_.transient.from_operating_point && legs_ == 1);
      if (failed && !can_go_on && seconds_ == 0) ngspice_.fail_to_start("ngspice failed");
      if (failed && (!can_go_on || ++failures > 50)) ngspice_.fail("ngspice failed");
      first_step = failed ? shortest : long_step_;
      longest_ = std::min(limit / 20, failed ? 1e5 * shortest : 1e3 * long_step_);
      NgspiceSession::unload();
    }
    finish();
  }

 private:
  void remember_state() {
    if (!values_.empty()) state_.clear();
    for (size_t k = 0; k < values_.size(); ++k) {
      const bool is_node = static_cast<int>(k) != time_vector_ && !reader::contains(names_[k], '#');
      if (is_node) append(state_, ".ic v({})={}\n", names_[k], values_[k]);
    }
  }

  [[noreturn]] void finish() {
    remember_state();
    Run run = std::move(recorder_).finish();
    run.state = std::move(state_);
    ngspice_.succeed(pack(run));
  }

  void run_leg(double first_step) {
    ++legs_;
    remember_state();
    if (!state_.empty()) job_.expanded.comment_out(".ic");
    std::vector<std::string> precharges;
    for (const SpiceLine& line : all_lines(state_)) precharges.emplace_back(line.text);
    if (!job_.options.empty()) precharges.push_back(".options " + job_.options);
    if (ngspice_.has_klu() && job_.wants_klu) precharges.emplace_back(".options klu");
    ngspice_.load(std::move(precharges));
    NgspiceSession::command("save none");

    leg_start_ = seconds_;
    stalls_ = 0;
    step_ = 0;
    leg_is_over_ = false;
    const double limit = job_.transient.time_limit_seconds;
    // The first step is a hundredth of the print step, which is at most a hundredth of the span.
    NgspiceSession::command(fmt::format("tran {} {} 0 {} {}", 100 * first_step,
                                        std::max(limit, 1e4 * first_step), longest_,
                                        job_.from_operating_point && state_.empty() ? "" : "uic"));
  }

  static int on_vectors(pvecinfoall vectors, int /*id*/, void* self) noexcept {
    NgspiceSession::owner_of<Session>(self).map_vectors(*vectors);
    return 0;
  }

  static int on_data(pvecvaluesall values, int /*count*/, int /*id*/, void* self) noexcept {
    NgspiceSession::owner_of<Session>(self).take(*values);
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
    names_.clear();
    for (int k = 0; k < vectors.veccount; ++k) names_.emplace_back(vectors.vecs[k]->vecname);
    vector_of_node_.clear();
    for (const auto& [name, stand_in] : job_.nodes) {
      const int vector = find(name);
      vector_of_node_.push_back(vector < 0 && stand_in >= 0 ? vector_of_node_[stand_in] : vector);
    }
    volts_.resize(vector_of_node_.size());
    for (int k = 0; k < job_.transient.signal_count; ++k) {
      const Node node = job_.transient.probes[k];
      if (vector_of_node_[node] < 0)
        ngspice_.fail_to_start("the netlist has no node " + job_.nodes[node].name);
    }
  }

  void take(const vecvaluesall& values) {
    if (time_vector_ < 0 || leg_is_over_) return;
    const double now = leg_start_ + values.vecsa[time_vector_]->creal;
    if (now <= seconds_) return;
    values_.resize(names_.size());
    for (size_t k = 0; k < values_.size(); ++k) values_[k] = values.vecsa[k]->creal;
    for (size_t node = 0; node < volts_.size(); ++node) {
      if (vector_of_node_[node] >= 0) volts_[node] = values_[vector_of_node_[node]];
    }
    const double before = std::exchange(step_, now - seconds_);
    seconds_ = now;
    if (recorder_.record(now, volts_) || now >= job_.transient.time_limit_seconds) finish();
    // Newton's method has failed if the step falls this far.
    if (step_ < 0.3 * before && before * job_.bandwidth > 1e4) ++stalls_;
    const bool held_back =
        step_ > 0.99 * longest_ && longest_ < job_.transient.time_limit_seconds / 21;
    if (job_.in_legs && (stalls_ == 6 || held_back)) {
      long_step_ = std::max(before, step_);
      leg_is_over_ = true;
      NgspiceSession::command("stop when time > 0");
    }
  }

  Job& job_;
  std::string state_;  // At the start of the leg.
  Recorder recorder_;
  std::vector<std::string> names_;  // Of ngspice's vectors.
  std::vector<double> values_;
  std::vector<int> vector_of_node_;
  std::vector<double> volts_;
  int time_vector_ = -1;
  double seconds_ = 0, step_ = 0;
  double leg_start_ = 0, longest_ = 0, long_step_ = 0;
  int stalls_ = 0, legs_ = 0;
  bool leg_is_over_ = false;
  NgspiceSession ngspice_;
};

void run_session(std::string_view request, const Reply& reply) {
  Job job;
  unpack_into(request, job);
  Session(job, reply).run();
}

Job job_for(const Deck& deck, std::string_view netlist, bool in_legs,
            const std::string& edited_file) {
  ExpandedNetlist expanded = expand_netlist(netlist, edited_file, deck.parts.vendor.pspice);
  for (ExpandedNetlist::Card& card : expanded.cards) {
    if (!is_for_stock_ngspice(card.text)) continue;
    card.text =
        edited_file.empty() ? fmt::format(".options trtol={:.2g}", step_tolerance(deck)) : "*";
  }
  return {.expanded = std::move(expanded),
          .transient = deck.transient,
          .nodes = named_nodes(deck),
          .bandwidth = bandwidth(deck.parts),
          .may_ripple = at_level(deck.parts, deck.level).diode_drop_volts > 0,
          .in_legs = in_legs,
          .wants_klu = in_legs && gains_from_klu(deck)};
}

Run run_job(Job& job, const Attempt& attempt, const Deadline& deadline) {
  ngspice_library();
  job.from_operating_point = attempt.from_operating_point;
  job.options = attempt.options;
  return unpack(payload_of(run_in_worker(run_session, packed(job), deadline)));
}

}  // namespace

Run run_ngspice(const Deck& deck, std::string_view netlist, bool in_legs, const Deadline& deadline,
                const std::string& edited_file, const Run& before) {
  Job job = job_for(deck, netlist, in_legs, edited_file);
  job.start_volts = before.volts;
  job.start_state = before.state;
  const auto run = [&](const Attempt& attempt) { return run_job(job, attempt, deadline); };
  if (!deck.transient.from_operating_point) return run({false, ""});
  return first_that_works(run);
}

Run run_ngspice_from(const Deck& deck, std::string_view netlist, std::span<const double> start,
                     const Deadline& deadline) {
  Job job = job_for(deck, netlist, /*in_legs=*/true, {});
  job.start_volts.assign(start.begin(), start.end());
  for (size_t node = 1; node < start.size(); ++node)
    append(job.start_state, ".ic v({})={}\n", job.nodes[node].name, start[node]);
  // At a disturbed point, ngspice's usual rule takes pivots that fill in far more. A wider abstol
  // would save half of the steps, but let them damp slow modes that grow.
  const std::string options =
      fmt::format("trtol={:.2g} pivrel=1e-6 abstol=1e-9", std::min(step_tolerance(deck), 0.4));
  return run_job(job, {false, options}, deadline);
}

}  // namespace lpcircuit
