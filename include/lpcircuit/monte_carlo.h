// How many copies of a circuit will work, given the spread of real parts.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "lpcircuit/compare.h"

namespace lpcircuit {

enum class Distribution {
  gaussian,
  uniform,
  // As on a board: each resistor, each capacitor and the voltage reference is anywhere within the
  // tolerance that it is sold with, and the diodes leak.
  marked,
};

std::string_view to_string(Distribution distribution);

// Standard deviations, or half-widths if the distribution is uniform. If it is marked, the
// resistors' tolerance alone is a half-width. What is left empty comes from the part set.
struct Variation {
  std::optional<double> resistor_tolerance = {};  // Relative.
  std::optional<double> opamp_offset_volts = {};
  std::optional<double> comparator_offset_volts = {};
  Distribution distribution = Distribution::gaussian;
  std::uint64_t seed = 1;
  std::map<std::string, double> tolerances = {};  // Exceptions, by the resistor's name.

  // Each sample is at a temperature that is drawn evenly from this range, and each of its parts has
  // a drift of its own.
  std::optional<std::pair<double, double>> celsius = {};

  bool operator==(const Variation&) const = default;
};

// The samples whose index leaves this remainder.
struct Shard {
  int index = 0;
  int count = 1;
};

// The one that a study starts with. An audit may hand it over to ngspice.
Engine engine_for_study(const Design& design, Engine asked = Engine::automatic);

struct MonteCarloOptions {
  long samples = 200;
  Variation variation = {};
  Shard shard = {};
  SimulateOptions simulate = {};
  int jobs = 0;  // 0 for all cores.
  // Samples of a native study that are run again in ngspice. By default 3, which get native
  // transients instead if the circuit is too large for it.
  std::optional<int> audit = {};
  std::filesystem::path checkpoint = {};      // Samples are added as they finish, and resumed from.
  const std::atomic<bool>* cancel = nullptr;  // Set it to get the samples so far.
  Progress progress = {};
  // Each sample then solves these in turn, and is optimal if it solves all that have an optimizer.
  Instances instances = {};
  bool transients = false;   // Every sample gets one, even where its equilibrium would do.
  bool full_audits = false;  // From power-on, even where a start near the native point would do.
};

enum class Outcome { optimal, inaccurate, saturated, unsettled, crashed, timed_out };

std::string_view to_string(Outcome outcome);

// Why a loop is not optimal. `region` is for any of those before it from a start in a stated
// region. `design` is for a sample in whose world the digital controller loses the plant too.
enum class LoopFault { none, unfinished, swing, distance, input_limit, region, design };

std::string_view to_string(LoopFault fault);

struct Sample {
  long index = 0;
  Outcome outcome = Outcome::crashed;
  double objective = 0;  // These four only if it has settled. Over instances: the worst errors, and
                         // the last answer.
  double relative_objective = 0;
  double relative_violation = 0;
  std::vector<double> x = {};
  std::optional<int> rounds = {};  // Of refinement; the most for any instance.
  // Whether the firmware has reported success, on every instance. Empty without refinement, and
  // from a release that did not record it.
  std::optional<bool> converged = {};
  std::optional<LoopFault> fault = {};  // In a study of a loop.

  [[nodiscard]] double error() const { return std::max(relative_objective, relative_violation); }
  [[nodiscard]] bool settled() const { return outcome <= Outcome::inaccurate; }
};

// How far an audit went, by the sample with which it went least far.
enum class AuditDepth {
  unrecorded,   // By a release that did not say.
  short_audit,  // ngspice started near the native point, or ran a few of a loop's steps.
  full_audit,   // From power-on.
  none,         // No sample was audited.
};

std::string_view to_string(AuditDepth depth);

struct Audit {
  int samples = 0;
  int disagreements = 0;  // Any at all hand the whole study to that engine's transients.
  Engine engine = Engine::ngspice;
  AuditDepth depth = AuditDepth::none;
};

// How samples are judged, from the weakest evidence to the strongest.
enum class Method {
  unrecorded,   // By a release that did not say.
  equilibrium,  // A shortcut: a stable equilibrium is taken, unless there are signs of another.
  transient,    // From power-on.
};

std::string_view to_string(Method method);

// An equilibrium does not show a limit cycle around it, so transients must confirm the shortcut.
struct Judging {
  Method method = Method::unrecorded;
  int confirmations = 0;  // Samples on which they did, before the study.
  bool refuted = false;   // One of them contradicted it.
};

// A yield below this is poor, and is reported with remedies.
inline constexpr double good_yield = 0.9;

// A change that has been tried on a study's first samples, and gives a good yield there.
struct Remedy {
  std::string options = {};  // Such as "--resistor-tolerance 0.01%".
  long passed = 0;
  long samples = 0;
  // Of a chip's: its area and its settling time, over those of the chip as it is.
  std::optional<double> area_ratio = {}, time_ratio = {};
};

struct Study {
  std::string circuit_id = {};  // Tells circuits apart.
  long planned = 0;             // Samples of all shards together.
  Variation variation = {};     // With nothing left empty.
  double accuracy = 0;
  Shard shard = {};
  Engine engine = Engine::automatic;
  Audit audit = {};
  bool interrupted = false;
  std::vector<std::string> notes = {};
  std::vector<std::string> columns = {};
  std::vector<Sample> samples = {};  // By index.
  std::optional<double> solution_accuracy = {};
  std::vector<Remedy> remedies = {};  // For the caller to fill, from find_remedies().
  Judging judging = {};
  // The columns are then its scores, the objective is its tracking error, and the objective's error
  // is the least accuracy at which a sample would be optimal.
  bool is_of_loop = false;
};

struct Spread {
  double mean = 0, deviation = 0;
  double lowest = 0, p5 = 0, median = 0, p95 = 0, highest = 0;
};

Spread spread_of(std::vector<double> values);

struct Yield {
  long samples = 0;
  double share = 0;
  double low = 0, high = 1;  // Wilson's 95% interval.
};

struct Statistics {
  std::map<Outcome, long> outcomes = {};
  long settled = 0;
  Yield yield = {};
  // Over the settled samples.
  Spread objective = {}, relative_objective = {}, relative_violation = {};
  std::vector<Spread> x = {};
  std::optional<Spread> rounds = {};  // With refinement.
  // The share of all samples that count in the yield, though their firmware has not reported
  // success. Empty unless every settled sample says whether it has.
  std::optional<double> unconfirmed_yield = {};
  std::map<LoopFault, long> faults = {};  // Of a loop's samples that ran and failed.
};

// The design must have a circuit. A sample that fails in any way is counted, and the study goes on.
Study monte_carlo(const Design& design, const MonteCarloOptions& options = {});

Statistics statistics(const Study& study);

// What would raise a poor yield: another circuit, better parts or a looser accuracy. `options` are
// those that the study was run with. Empty if the yield is good, or if nothing that was tried
// helps.
std::vector<Remedy> find_remedies(const Design& design, const Study& study,
                                  const MonteCarloOptions& options = {});

// Gives the study what `search` finds, if its yield is poor and it is whole or the first shard.
void add_remedies(Study& study, const std::function<std::vector<Remedy>()>& search);

// Throws InputError for shards that are missing, repeated, unfinished or from different studies.
// `names` says what to call each in a message.
Study merge(const std::vector<Study>& shards, const std::vector<std::string>& names);

// The design with the part values of one sample.
Design sample_design(const Design& design, const Variation& variation, long index);

}  // namespace lpcircuit
