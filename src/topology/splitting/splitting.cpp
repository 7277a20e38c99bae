#include "topology/splitting/splitting.h"

#include <fmt/format.h>

#include "topology/kit/ids.h"

namespace lpcircuit {
namespace {

// A signal that the dense matrices take: a row's, a live input's or a mode's.
struct Feeder {
  enum class Kind { row, input, mode };
  Kind kind;
  int index;
  double gain;  // From full scale to full scale.
};

struct DenseSum {
  std::vector<Feeder> feeders = {};
  double constant = 0;

  [[nodiscard]] double total() const {
    double sum = std::abs(constant);
    for (const Feeder& feeder : feeders) sum += std::abs(feeder.gain);
    return sum;
  }
};

// A resistor from a rectifier's summing node to its row's.
struct Damper {
  int block;
  Node node;
  double gain;
};

// The blocks of one row. An equality has its state alone.
struct RowBlocks {
  int state = -1;                    // -v
  int reflected = -1;                // w
  std::vector<int> rectifiers = {};  // Together they hold v - clip(v), less what these hold:
  std::vector<int> overflows = {};   // the part past a soft limit's price.
  std::vector<Damper> dampers = {};
};

class SplittingBuilder {
 public:
  SplittingBuilder(const SplitGains& gains, const SplittingSettings& settings)
      : gains_(gains),
        settings_(settings),
        problem_(gains.problem.scaled),
        rows_(gains.problem.split.rows),
        ranges_(gains.ranges(/*most_gain=*/4)),
        summers_(problem_, settings.electrics),
        circuit_(summers_.schematic.circuit),
        blocks_(rows_.size()),
        mode_blocks_(gains.modes.mix.rows(), -1) {
    summers_.least_weight = 1;
    summers_.schematic.is_dense = true;
  }

  Schematic build() && {
    for (int i = 0; i < std::ssize(rows_); ++i) add_row(i);
    for (int i = 0; i < std::ssize(rows_); ++i) add_state(i);
    add_readouts();
    summers_.buffer_shared_pins(settings_.most_load_siemens);
    return std::move(summers_.schematic);
  }

 private:
  void read_multiplier(int i, const RowLimit& limit, int block, double sign) {
    if (limit.side.constraint < 0) return;
    const double at_full_scale = sign * limit.sign * gains_.roots[i] * ranges_[i];
    summers_.schematic.multipliers[limit.side.constraint].push_back(
        {summers_.output(block), at_full_scale / settings_.electrics.volts});
  }

  // While its op-amp crosses the diodes' drops, a rectifier has no feedback. Its summing node then
  // follows v, and a share of that leaks to its output with the wrong sign. As w takes the output
  // twice, the loop's gain would pass 1, and the row would ring at its kink. The damper takes as
  // much off v again, and carries nothing while the summing node is a virtual ground. More than
  // that would hold v back, and so draw out the crossing.
  void add_damped_rectifier(int i, int block, const std::vector<Addend>& addends, int direction) {
    const Summer summer = summers_.add_amplifier(block, addends, 1, direction);
    if (!settings_.damps_rectifiers) return;
    // The rectifier's own load, and about half as much again from the summer for w.
    const double load_siemens = 1.5 * settings_.electrics.siemens;
    const double leak = summer.unit_siemens / (summer.unit_siemens + load_siemens);
    blocks_[i].dampers.push_back({block, summer.node, 2 * leak});
  }

  // A live limit enters here and nowhere else, so that a row far from it passes on no error.
  void add_rectifier(int i, const RowLimit& limit, int direction) {
    const Side& side = limit.side;
    const BlockId owner = side.constraint >= 0 ? constraint_id(problem_, side.constraint)
                                               : variable_id(problem_, side.terms[0].variable);
    const int block = summers_.add_signal(owner.at(bound_of(side.relation)), side.kind());
    const double scale = limit.sign * gains_.roots[i] / ranges_[i];
    std::vector<Addend> addends = {summers_.addend(blocks_[i].state, 1)};
    // A limit beyond the rails is beyond any signal, so it need go no further than that.
    const double volts = settings_.electrics.volts, farthest = settings_.rail_volts / volts;
    if (side.rhs.is_shared) {
      std::ranges::copy(summers_.shared_sum(side.rhs, scale), std::back_inserter(addends));
    } else if (side.rhs.is_live()) {
      constexpr double weight = 1.25;  // Keeps the source itself within the rails.
      const Node node = circuit_.add_node(block, "_rhs");
      summers_.hold_at(block, "rhs", node, side.rhs, volts * scale / weight,
                       farthest / std::abs(scale));
      addends.push_back({"rhs", node, weight});
    } else if (std::abs(scale * side.rhs.value) > 1e-9) {
      addends.push_back(
          summers_.constant("rhs", std::clamp(scale * side.rhs.value, -farthest, farthest)));
    }
    add_damped_rectifier(i, block, addends, direction);
    read_multiplier(i, limit, block, 1);
    blocks_[i].rectifiers.push_back(block);
    // Otherwise the rails stop the rectifier first.
    const double level = limit.price / gains_.roots[i] / ranges_[i];
    if (level >= farthest) return;
    const int overflow =
        summers_.add_signal(circuit_.blocks[block].id.helper("e"), "what passes its price");
    addends.push_back(summers_.constant("price", direction * level));
    add_damped_rectifier(i, overflow, addends, direction);
    blocks_[i].overflows.push_back(overflow);
  }

  // factor * (-v + times * (v - clip(v))).
  std::vector<Addend> clipped_sum(int i, double times, double factor) {
    std::vector<Addend> addends = {summers_.addend(blocks_[i].state, factor)};
    for (const int block : blocks_[i].rectifiers)
      addends.push_back(summers_.addend(block, times * factor));
    for (const int block : blocks_[i].overflows)
      addends.push_back(summers_.addend(block, -times * factor));
    return addends;
  }

  void add_row(int i) {
    const SplitRow& row = rows_[i];
    RowBlocks& own = blocks_[i];
    own.state = row.is_equality() ? summers_.add_signal(row.id, "an equality")
                                  : summers_.add_signal(row.id.helper("v"), "its state");
    summers_.schematic.amplifiers.push_back(summers_.output(own.state));
    if (row.is_equality()) {
      own.reflected = own.state;  // w is this plus the right-hand side.
      return read_multiplier(i, *row.lower, own.state, -1);
    }
    if (row.upper) add_rectifier(i, *row.upper, 1);
    if (row.lower) add_rectifier(i, *row.lower, -1);
    own.reflected = summers_.add_signal(row.id.helper("w"), "its state, reflected at the limits");
    summers_.add_amplifier(own.reflected, clipped_sum(i, 2, 1), 1);
  }

  // One line of the dense matrices, over `range`. What does not move is summed here.
  [[nodiscard]] DenseSum line_of(int line, double range) const {
    DenseSum sum{.constant = gains_.constants[line] / range};
    for (int k = 0; k < std::ssize(rows_); ++k)
      sum.feeders.push_back({Feeder::Kind::row, k, gains_.by_row(line, k) * ranges_[k] / range});
    add_inputs(gains_.by_input.row(line) / range, sum);
    for (int k = 0; k < gains_.modes.by_mode.cols(); ++k)
      sum.feeders.push_back({Feeder::Kind::mode, k, gains_.modes.by_mode(line, k) / range});
    return sum;
  }

  void add_inputs(const Eigen::RowVectorXd& gains, DenseSum& sum) const {
    for (int k = 0; k < gains.size(); ++k) {
      const auto [middle, reach] = swing_of(problem_.inputs[k], settings_.electrics.volts);
      sum.feeders.push_back({Feeder::Kind::input, k, gains[k] * reach});
      sum.constant += gains[k] * middle;
    }
  }

  // An amplifier is as slow as its gain is large, so a large gain is shared among several stages.
  int add_mode(int k) {
    constexpr double most_stage_gain = 24;
    DenseSum sum{.constant = gains_.modes.offsets[k]};
    add_inputs(gains_.modes.mix.row(k), sum);
    const double total = std::max(sum.total(), 1.0);
    const double stages = std::max(1.0, std::ceil(std::log(total) / std::log(most_stage_gain)));
    const double gain = std::pow(total, 1 / stages);
    std::vector<Addend> addends =
        addends_of(sum, -std::pow(-gain, 1 - stages), settings_.loop_slack);
    int block = -1;
    for (int stage = 1; stage <= stages; ++stage) {
      if (stage > 1) addends = {summers_.addend(block, gain)};
      block =
          summers_.add_signal(BlockId(BlockId::Kind::mode, k).helper(fmt::format("s{}", stage)),
                              fmt::format("Mode {} of the live inputs, stage {}", k + 1, stage));
      summers_.add_amplifier(block, addends, 1);
      summers_.schematic.balanced_blocks.insert(block);
    }
    return block;
  }

  int block_of(const Feeder& feeder) {
    if (feeder.kind == Feeder::Kind::row) return blocks_[feeder.index].reflected;
    if (feeder.kind == Feeder::Kind::input) {
      const int pin = summers_.pin(feeder.index);
      if (!mode_blocks_.empty()) summers_.schematic.balanced_blocks.insert(pin);
      return pin;
    }
    int& block = mode_blocks_[feeder.index];
    return block >= 0 ? block : block = add_mode(feeder.index);
  }

  // The sum times `factor`, without the smallest gains as far as `slack` goes.
  std::vector<Addend> addends_of(const DenseSum& sum, double factor, double slack) {
    constexpr double round_off = 1e-11;
    auto sizes = mapped(sum.feeders, [](const Feeder& feeder) { return std::abs(feeder.gain); });
    std::ranges::sort(sizes);
    double least = round_off, squares = 0;
    for (const double size : sizes) {
      if ((squares += size * size) > slack * slack) break;
      raise_to(least, size);
    }
    std::vector<Addend> addends;
    for (const Feeder& feeder : sum.feeders) {
      if (std::abs(feeder.gain) > least) {
        addends.push_back(summers_.addend(block_of(feeder), factor * feeder.gain));
      } else if (std::abs(feeder.gain) > round_off) {
        ++summers_.schematic.dropped_gains;
      }
    }
    if (std::abs(sum.constant) > std::max(slack / 4, round_off))
      addends.push_back(summers_.constant("constant", factor * sum.constant));
    return addends;
  }

  // The capacitor across a summer. It at least makes up for the lag of the summing node.
  void add_lag(int block, const Summer& summer, double ohms, double seconds) {
    circuit_.place(block, Role::feedback(), Resistor{summer.node, summer.out, ohms});
    circuit_.place(block, "lag", Capacitor{summer.node, summer.out, seconds / ohms});
    raise_to(summers_.schematic.longest_seconds, seconds);
  }

  void add_state(int i) {
    DenseSum sum = line_of(i, ranges_[i]);
    // An equality's gain on itself is more feedback, and needs no resistor of its own.
    double feedback = 1;
    if (rows_[i].is_equality()) {
      const auto own = std::ranges::find_if(sum.feeders, [&](const Feeder& feeder) {
        return feeder.kind == Feeder::Kind::row && feeder.index == i;
      });
      feedback += std::exchange(own->gain, 0);
    }
    const int block = blocks_[i].state;
    const Summer summer = summers_.add_summer(block, addends_of(sum, 1, settings_.loop_slack));
    for (const auto& [rectifier, node, gain] : blocks_[i].dampers) {
      circuit_.place(rectifier, {"damper", Purpose::rough},
                     Resistor{node, summer.node, 1 / (gain * summer.unit_siemens)});
    }
    // The op-amp's own lag, which grows with the gains, is part of tau.
    const double lag = std::max(settings_.lag - sum.total(), settings_.lag / 2);
    const double tau = lag / settings_.electrics.bandwidth;
    add_lag(block, summer, 1 / (feedback * summer.unit_siemens), tau / feedback);
    if (settings_.memory == 0 || rows_[i].is_equality()) return;
    constexpr double loop_over_tau = 2;  // With the lags of the other amplifiers.
    summers_.add_damped_feedback(
        block, summer, settings_.memory / summer.unit_siemens,
        loop_over_tau * settings_.lag / settings_.electrics.bandwidth * summer.unit_siemens);
  }

  [[nodiscard]] double clip_gain(int i) const { return ranges_[i] / gains_.roots[i]; }

  // A clip is the difference of v and a rectifier, whose errors grow with v. That matters where the
  // column drives a plant, and its multiplier can take v far past the bounds.
  [[nodiscard]] bool needs_limiter(int i) const {
    const auto is_plain = [](const std::optional<RowLimit>& limit) {
      return !limit || (limit->side.constraint < 0 && !limit->side.rhs.is_live());
    };
    return gains_.drives_plant && clip_gain(i) > 2 && is_plain(rows_[i].lower) &&
           is_plain(rows_[i].upper);
  }

  // Leaves a little of the excess, more than the resistors can be off by, and then clips again.
  void add_limited_readout(int j, int i, double share) {
    const double left = std::min(1 / (2 * clip_gain(i)), 0.02);
    const BlockId id = variable_id(problem_, j);
    const int rough = summers_.add_signal(id.helper("r", BlockId::Job::readout),
                                          "its readout, before the limiter");
    summers_.add_amplifier(rough, clipped_sum(i, 1 - left, share * clip_gain(i)), 1);
    std::vector<Addend> addends = {summers_.addend(rough, -1)};
    for (const auto& [limit, direction] : {std::pair(&rows_[i].lower, -1), {&rows_[i].upper, 1}}) {
      if (!*limit ||
          std::abs(share * (*limit)->lowest()) > settings_.rail_volts / settings_.electrics.volts)
        continue;
      const BlockId side = id.at(direction > 0 ? BlockId::Bound::upper : BlockId::Bound::lower);
      const int past =
          summers_.add_signal(side.helper("r", BlockId::Job::readout), "the readout's limiter");
      std::vector<Addend> excess = {addends[0]};
      if ((*limit)->lowest() != 0)
        excess.push_back(summers_.constant("rhs", share * (*limit)->lowest()));
      summers_.add_amplifier(past, excess, 1, direction);
      addends.push_back(summers_.addend(past, 1));
    }
    summers_.add_amplifier(j, addends, 1);
  }

  // A bounded column is its own row, clipped. Any other takes a line of the matrices.
  void add_readouts() {
    const int columns = static_cast<int>(problem_.variables.size());
    std::vector<int> own_row(columns);
    for (int j = 0; j < columns; ++j) own_row[j] = gains_.problem.own_row(j);
    std::vector<DenseSum> sums(columns);
    double heaviest = 0;
    for (int j = 0; j < columns; ++j) {
      if (!problem_.variables[j].is_read) continue;
      if (own_row[j] < 0) sums[j] = line_of(static_cast<int>(rows_.size()) + j, 1);
      raise_to(heaviest, own_row[j] < 0 ? sums[j].total() : 2 * clip_gain(own_row[j]));
    }
    // Smaller outputs keep the readouts as quick as the loop.
    const double share = 1 / power_of_two_above(std::clamp(heaviest / settings_.lag, 1.0, 64.0));
    for (int j = 0; j < columns; ++j) {
      if (!problem_.variables[j].is_read) continue;
      const int i = own_row[j];
      if (i < 0) {
        summers_.add_amplifier(j, addends_of(sums[j], -share, settings_.read_slack), 1);
      } else if (needs_limiter(i)) {
        add_limited_readout(j, i, share);
      } else {
        summers_.add_amplifier(j, clipped_sum(i, 1, share * clip_gain(i)), 1);
      }
      circuit_.blocks[j].title = "its readout";
    }
    summers_.schematic.volts *= share;
  }

  const SplitGains& gains_;
  const SplittingSettings& settings_;
  const ScaledProblem& problem_;
  const std::vector<SplitRow>& rows_;
  Eigen::VectorXd ranges_;
  SummerNetwork summers_;
  Circuit& circuit_;
  std::vector<RowBlocks> blocks_;
  std::vector<int> mode_blocks_;  // -1 until a gain needs it.
};

}  // namespace

Schematic build_splitting(const SplitGains& gains, const SplittingSettings& settings) {
  return SplittingBuilder(gains, settings).build();
}

}  // namespace lpcircuit
