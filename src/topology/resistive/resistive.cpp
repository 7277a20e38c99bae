// The circuit of Vichik and Borrelli (2014). docs/background/circuits.md has its equations.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "base/limits.h"
#include "lpcircuit/quantity.h"
#include "parts/part_parameters.h"
#include "testbench/dual_error.h"
#include "topology/family.h"
#include "topology/kit/summer_network.h"

namespace lpcircuit {
namespace {

struct ResistiveSettings {
  double drive;    // The objective's weight against the network's own quadratic term.
  double volts;    // Of a variable at 1.
  double siemens;  // Into each row's node.
  double switch_ohms;
  double bandwidth;  // rad/s
};

// What a side is divided by, so that its conductances add up to at most one and its source stays in
// range. The sign leaves most coefficients positive, since the others need mirrors.
double divisor_of(const Side& side) {
  const auto negative =
      std::ranges::count_if(side.terms, [](const Term& term) { return term.coefficient < 0; });
  return std::max(side.one_norm(), side.reach()) * (2 * negative > std::ssize(side.terms) ? -1 : 1);
}

// Conductances here are in units of settings.siemens, and voltages in units of settings.volts.
class ResistiveBuilder {
 public:
  // The problem's Q must be diagonally dominant: see lift().
  ResistiveBuilder(const ScaledProblem& problem, const ResistiveSettings& settings)
      : problem_(problem),
        settings_(settings),
        sides_(all_sides(problem)),
        summers_(problem, {settings.volts, settings.siemens, settings.bandwidth, 0}),
        schematic_(summers_.schematic),
        circuit_(schematic_.circuit),
        mirrors_(problem.variables.size(), ground),
        mirror_load_(problem.variables.size()),
        diagonal_(problem.variables.size()) {}

  Schematic build() && {
    schematic_.dual_step = problem_.quadratic.empty() ? 0.125 : 0;
    schematic_.longest_seconds = 4 / settings_.bandwidth;
    for (const Side& side : sides_) add_side(side);
    add_cost_drive();
    add_pair_resistors();
    for (int j = 0; j < std::ssize(mirrors_); ++j) tie_mirror(j);
    add_diagonal_resistors();
    return std::move(schematic_);
  }

 private:
  void join(int block, Role role, Node a, Node b, double conductance) {
    circuit_.place(block, std::move(role), Resistor{a, b, 1 / (conductance * settings_.siemens)});
  }

  // The node at x, or at -x for a negative sign.
  Node terminal(int j, double sign) {
    if (sign > 0) return schematic_.variables[j];
    if (mirrors_[j] == ground) mirrors_[j] = circuit_.add_node(j, "_n");
    return mirrors_[j];
  }

  // Makes `node` see -ohms to `source`. Returns the op-amp's output.
  Node add_negative_resistor(int block, const std::string& name, Node node, Node source,
                             double ohms) {
    const Node divider = circuit_.add_node(name + "_div");
    const Node out = circuit_.add_node(name + "_out");
    circuit_.place(block, "amp", OpAmp{divider, node, out});
    circuit_.place(block, Role::feedback(), Resistor{node, out, ohms});
    circuit_.place(block, {"top", Purpose::rough}, Resistor{out, divider, ohms});
    circuit_.place(block, {"bottom", Purpose::rough}, Resistor{divider, source, ohms});
    schematic_.amplifiers.push_back(out);
    return out;
  }

  void add_side(const Side& side) {
    const int block = circuit_.add_block(side.id, side.kind());
    const Node row = circuit_.add_node(block, "");
    const double divisor = divisor_of(side);
    for (const auto& [j, coefficient] : side.terms) {
      const double a = coefficient / divisor;
      join(block, Role::gain_from(j, circuit_.blocks[j].id, !(a > 0)), terminal(j, a), row,
           std::abs(a));
      diagonal_[j] += std::abs(a) - (side.relation == Relation::equal ? 0 : a * a);
      if (a < 0) mirror_load_[j] -= a;
    }
    if (const double rest = 1 - side.one_norm() / std::abs(divisor); rest > 1e-14)
      join(block, "pad", row, ground, rest);
    Node source = ground;
    if (side.rhs.value != 0 || side.rhs.is_live()) {
      source = circuit_.add_node(block, "_rhs");
      summers_.hold_at(block, "rhs", source, side.rhs, settings_.volts / divisor, side.stop());
    }

    const double per_volt = 1 / (divisor * settings_.drive * settings_.volts);
    const double ohms = 1 / settings_.siemens;
    std::vector<Tap> taps;
    if (side.relation == Relation::equal) {
      add_negative_resistor(block, side.id.name, row, source, ohms);
      taps = {{row, -per_volt}};
    } else {
      const Node switched = circuit_.add_node(block, "_sw");
      const Node out = add_negative_resistor(block, side.id.name, switched, source,
                                             ohms + settings_.switch_ohms);
      // The comparator looks across switch and resistor together, where the signal is largest.
      const bool outward = (side.relation == Relation::at_most) == (divisor > 0);
      circuit_.place(
          block, "diode",
          outward ? IdealDiode{row, switched, row, out} : IdealDiode{switched, row, out, row});
      const double per_drop = per_volt * ohms / (ohms + settings_.switch_ohms);
      taps = {{switched, per_drop}, {out, -per_drop}};
    }
    if (side.constraint >= 0)
      std::ranges::copy(taps, std::back_inserter(schematic_.multipliers[side.constraint]));
  }

  void add_cost_drive() {
    double level = 1;
    for (int j = 0; j < std::ssize(problem_.variables); ++j)
      level = std::max(level, settings_.drive * cost_reach(problem_, j));
    const int block = circuit_.add_block(BlockId(BlockId::Kind::cost_drive), "The cost drive");
    std::map<std::string, Node> sources;
    for (int j = 0; j < std::ssize(problem_.variables); ++j) {
      const Datum cost = problem_.cost(problem_.variables[j]);
      const double reach = cost_reach(problem_, j);
      if (reach == 0) continue;
      const std::string role = cost.is_live()   ? circuit_.blocks[j].id.name
                               : cost.value < 0 ? "up"
                                                : "down";
      const auto [source, added] = sources.try_emplace(role);
      if (added) {
        source->second = circuit_.add_node("cost_" + role);
        const double volts = -level * settings_.volts;
        if (cost.is_live()) {
          summers_.hold_at(block, role, source->second, cost, volts / reach);
        } else {
          circuit_.place(block, role, Source{source->second, cost.value < 0 ? -volts : volts});
        }
      }
      const double conductance = settings_.drive * reach / level;
      join(j, Role::gain_from(block, circuit_.blocks[block].id), schematic_.variables[j],
           source->second, conductance);
      diagonal_[j] += conductance;
    }
  }

  [[nodiscard]] double mirror_conductance(int j) const { return std::max(mirror_load_[j], 0.5); }

  // Whether drive * Q leaves variable j enough on the diagonal to cancel the network's term.
  [[nodiscard]] std::vector<bool> curved_variables() const {
    std::vector<double> margin = quadratic_row_sums(problem_);
    for (double& value : margin) value = -value;
    for (const auto& [i, j, value] : problem_.quadratic) margin[i] += i == j ? 2 * value : 0;
    std::vector<bool> curved;
    for (int j = 0; j < std::ssize(margin); ++j)
      curved.push_back(settings_.drive * margin[j] >= 2 * (diagonal_[j] + mirror_conductance(j)));
    return curved;
  }

  // Off the diagonal, drive * Q less the network's term. An equality's share of that term is
  // constant on the feasible set, and needs no resistor.
  void add_pair_resistors() {
    std::map<std::pair<int, int>, double> pairs;
    for (const auto& [i, j, value] : problem_.quadratic) {
      if (i != j) pairs[std::minmax(i, j)] += settings_.drive * value;
    }
    const std::vector<bool> curved = curved_variables();
    for (const Side& side : sides_) {
      if (side.relation == Relation::equal) continue;
      const double square = std::pow(divisor_of(side), 2);
      for (const auto& [i, a] : side.terms) {
        if (!curved[i]) continue;
        for (const auto& [j, b] : side.terms) {
          if (i < j && curved[j]) pairs[{i, j}] += a * b / square;
        }
      }
    }
    for (const auto& [pair, value] : pairs) {
      const auto [i, j] = pair;
      if (std::abs(value) < 1e-14) continue;
      join(i, Role::gain_from(j, circuit_.blocks[j].id, !(-value > 0)), terminal(i, 1),
           terminal(j, -value), std::abs(value));
      diagonal_[i] += std::abs(value);
      diagonal_[j] += std::abs(value);
    }
  }

  // The row x + x' = 0.
  void tie_mirror(int j) {
    if (mirrors_[j] == ground) return;
    const std::string name = circuit_.blocks[j].id.name + "_m";
    const Node row = circuit_.add_node(name);
    const double conductance = mirror_conductance(j);
    join(j, "direct", schematic_.variables[j], row, conductance);
    join(j, "mirror", mirrors_[j], row, conductance);
    add_negative_resistor(j, name, row, ground, 1 / (2 * conductance * settings_.siemens));
    diagonal_[j] += 2 * conductance;
    circuit_.blocks[j].title = "a node and its mirror";
  }

  void add_diagonal_resistors() {
    const std::vector<double> curvatures = quadratic_diagonal(problem_);
    for (int j = 0; j < std::ssize(curvatures); ++j) {
      const double wanted = settings_.drive * curvatures[j];
      // With its diodes open, a node that has no cost might float.
      const bool may_float = cost_reach(problem_, j) == 0 && mirrors_[j] == ground && wanted == 0;
      const double rest = may_float ? 1.0 / 64 : wanted - diagonal_[j];
      if (rest > 1e-14) join(j, "shunt", schematic_.variables[j], ground, rest);
    }
  }

  const ScaledProblem& problem_;
  const ResistiveSettings& settings_;
  std::vector<Side> sides_;
  SummerNetwork summers_;  // Only for the live inputs.
  Schematic& schematic_;
  Circuit& circuit_;
  std::vector<Node> mirrors_;
  std::vector<double> mirror_load_;
  std::vector<double> diagonal_;  // Of the quadratic term that the parts placed so far make.
};

// A negative resistor cannot be slowed to suit a lag, and on a chip the switches inject charge that
// must drain quickly.
double row_siemens(const CompileOptions& options) {
  return node_siemens(options, /*least_on_chip=*/5e-5);
}

// With a quadratic objective, resistors join every two terms of an inequality whose columns have
// curvature. Rows share them.
void require_room_for_pairs(const Problem& problem) {
  std::vector<bool> curved(problem.columns.size());
  for (const Entry& entry : problem.quadratic) curved[entry.row] = true;
  const auto pairs_among = [](size_t count) { return count * (count - 1) / 2; };
  std::vector<size_t> terms(problem.rows.size());
  for (const Entry& entry : problem.matrix) terms[entry.row] += curved[entry.column] ? 1 : 0;
  size_t pairs = 0;
  for (size_t i = 0; i < terms.size(); ++i) {
    if (problem.rows[i].lower != problem.rows[i].upper) pairs += pairs_among(terms[i]);
  }
  limits::resistive_pairs.require(std::min(pairs, pairs_among(std::ranges::count(curved, true))),
                                  problem.file);
}

// The cost drive must pass a critical value, yet the error from finite gain grows with it.
class Tuner {
 public:
  Tuner(const Specification& spec, const CompileOptions& options)
      : spec_(spec), options_(options) {}

  Tuned tune(Effort effort) {
    for (const double floor : {1.0 / 16, 1.0}) {
      scaled_ = lift(spec_.with_ranges({floor}));
      if (options_.cost_drive) {
        consider(*options_.cost_drive);
        break;
      }
      sweep();
      if (best_.point.badness() <= options_.accuracy / 4 && best_.gives_duals) break;
    }

    // The circuit is linear in its sources, so one factor brings the largest node into range.
    const double peak = std::max(best_.point.peak_volts, trial_volts(best_.drive));
    double volts = trial_volts(best_.drive) * full_scale_volts(options_) / peak;
    if (best_.point.peak_amps > 0 && !options_.full_scale_volts) {
      volts = std::min(volts, trial_volts(best_.drive) * 0.5 * options_.parts.current_limit_amps /
                                  best_.point.peak_amps);
    }
    Tuned tuned{.testbench = testbench(best_.scaled, best_.drive, volts),
                .cost_drive = best_.drive};
    const OperatingPoint point = find_operating_point(tuned.testbench, spec_, Rails::kept);
    const Response response =
        effort == Effort::full ? find_response(tuned.testbench, point) : Response{.stable = true};
    tuned.prediction = predict(point, response, options_);
    set_stop_time(tuned.testbench, response, options_);
    tuned.gives_duals = best_.gives_duals;
    tuned.error = point.error();
    tuned.relative_solution = point.relative_solution;
    tuned.summary =
        fmt::format("cost drive {}, variables within {}, impedance {}", best_.drive,
                    format_quantity(volts, "V"), format_quantity(1 / row_siemens(options_), "ohm"));
    return tuned;
  }

 private:
  struct Trial {
    double drive = 0;
    OperatingPoint point = {};
    ScaledProblem scaled = {};
    bool gives_duals = true;
  };

  static double trial_volts(double drive) { return 1 / std::max(drive, 1.0); }

  [[nodiscard]] Testbench testbench(const ScaledProblem& scaled, double drive, double volts) const {
    const ResistiveSettings settings{drive, volts, row_siemens(options_),
                                     options_.parts.switch_on_ohms, bandwidth(options_.parts)};
    Schematic schematic = ResistiveBuilder(scaled, settings).build();
    schematic.amplifier_volts = full_scale_volts(options_);
    return make_testbench(std::move(schematic), scaled, spec_.problem(), options_);
  }

  // Errors of opposite sign can cancel in the objective while x is still far off. That is no merit.
  [[nodiscard]] std::tuple<bool, bool, double> rank(const Trial& trial) const {
    const double accuracy = options_.accuracy;
    const OperatingPoint& point = trial.point;
    return {point.error() > accuracy || point.relative_solution > std::sqrt(accuracy),
            point.error() > accuracy / 2 || !trial.gives_duals, point.badness()};
  }

  // Too little drive leaves a part of the network's own term uncancelled. That moves the
  // multipliers of a QP even where the rows hold x in place. An LP's are read without it.
  [[nodiscard]] bool gives_duals(const Testbench& trial, const std::vector<double>& volts) const {
    if (trial.dual_step != 0 || trial.duals.empty() || volts.empty()) return true;
    return dual_error(spec_.problem(), spec_.scenarios[0].reference, read_meters(trial.x, volts),
                      read_meters(trial.duals, volts)) <= dual_allowance * options_.accuracy / 2;
  }

  void consider(double drive) {
    Testbench trial = testbench(scaled_, drive, trial_volts(drive));
    // More drive is also slower. Read early, a circuit that would not settle in time scores badly.
    trial.deck.transient.earliest_stop_seconds /= 30;
    Trial tried{drive, find_operating_point(trial, spec_, Rails::removed), scaled_};
    tried.gives_duals = gives_duals(trial, tried.point.volts);
    if (best_.drive == 0 || rank(tried) < rank(best_)) best_ = std::move(tried);
  }

  void sweep() {
    const double gain = at_level(options_.parts, options_.level).gain;
    const double highest = std::clamp(gain / 16, 1.0, 0x1p26);
    for (int power = 0; std::exp2(power) <= highest; power += 2) {
      const double drive = std::exp2(power);
      consider(drive);
      const double achieved = best_.point.badness();
      // Rows miss by about drive / gain, so more drive cannot help from here on.
      if (drive / gain > (best_.gives_duals ? achieved : std::max(achieved, options_.accuracy)))
        break;
      if (best_.gives_duals && achieved < std::min(options_.accuracy / 10, 1e-6)) break;
    }
    const double coarse = best_.drive;
    consider(coarse / 2);
    consider(coarse * 2);
  }

  const Specification& spec_;
  const CompileOptions& options_;
  ScaledProblem scaled_;
  Trial best_;
};

}  // namespace

template <>
Family describe_family<Topology::resistive>() {
  return {.id = Topology::resistive,
          .name = "resistive",
          .design = run_tuner<Tuner>,
          .parameters = loop_parameters,
          .validate = require_room_for_pairs,
          .siemens = row_siemens,
          .has_virtual_grounds = false,
          .drive_costs_gain = true,
          .may_latch = true};
}

}  // namespace lpcircuit
