// Runs a Monte-Carlo study of anything whose samples can be run: its shard, its checkpoint, its
// audits and its interruption.
#pragma once

#include <functional>

#include "lpcircuit/monte_carlo.h"

namespace lpcircuit {

// A native sample, run again.
struct Recheck {
  Outcome outcome = Outcome::crashed;
  std::string difference = {};  // Empty if the two agree.
  AuditDepth depth = AuditDepth::full_audit;
};

class StudySubject {
 public:
  // Throws Cancelled, and nothing for a sample's own failure.
  using Runner = std::function<Sample(long index, Engine, Method)>;

  StudySubject() = default;
  StudySubject(const StudySubject&) = delete;
  StudySubject& operator=(const StudySubject&) = delete;
  virtual ~StudySubject() = default;

  [[nodiscard]] virtual Runner runner() const = 0;  // One thread's.
  [[nodiscard]] virtual bool has_shortcut() const = 0;
  // Whether equilibria may stand for transients in a native study. The samples that decide it are
  // the same in every shard. `notes` is told why not, if they show it.
  [[nodiscard]] virtual Judging choose_method(std::vector<std::string>& notes) const = 0;
  [[nodiscard]] virtual bool is_too_large_to_audit() const = 0;
  [[nodiscard]] virtual int usual_audits() const { return 3; }
  // Whether a whole study there is an answer to an audit that disagrees, or would take days.
  [[nodiscard]] virtual bool can_rerun_in_ngspice() const { return true; }
  // By a transient in that engine. `method` is how the sample was judged.
  [[nodiscard]] virtual Recheck recheck(const Sample& sample, Engine engine,
                                        Method method) const = 0;
};

// Throws InputError. Each sample will store `columns` values.
void validate(const MonteCarloOptions& options, size_t columns);

// The study has its identity, its columns and the engine to start with, and gets the rest.
void drive_study(const StudySubject& subject, const MonteCarloOptions& options, Study& study);

// Rechecks a few of the samples, the worst among them, and adds a note for each disagreement.
void audit(const StudySubject& subject, const MonteCarloOptions& options, Study& study);

// Tells a netlist from others, whatever its remarks say. Its manifest counts.
std::string circuit_id(std::string_view netlist);

// One thread's: how a sample's equilibrium and its transient differ, as in Recheck. Nothing if the
// sample has no equilibrium to compare, which rules the shortcut out.
using Confirmation = std::function<std::optional<std::string>(long index)>;

// By that many samples from `first` on. `notes` is told of the first that refutes the shortcut.
Judging confirm_shortcut(long first, long count, int jobs, std::vector<std::string>& notes,
                         const std::function<Confirmation()>& start);

// What the variation's figures mean in a study of a chip.
inline constexpr std::string_view chip_variation_note =
    "each device's mismatch follows its area: the tolerance is that of a resistor for a gain of "
    "one, and the offset is that before the trim";

inline constexpr long exact_parts = -1;  // In place of a sample's index.

// What `run` gives, or else the way in which it has broken down.
template <typename Run>
Sample guarded_sample(long index, const Run& run) {
  try {
    return run();
  } catch (const TimeoutError&) {
    return {index, Outcome::timed_out};
  } catch (const SimulatorError&) {
    return {index, Outcome::crashed};
  }
}

}  // namespace lpcircuit
