// The optimization problem over one horizon. docs/how-to/control.md states it.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "control/plant/plant.h"
#include "lpcircuit/control.h"

namespace lpcircuit {

// What a plan takes from the world outside.
struct PlanParameter {
  size_t signal = 0;          // A state, a disturbance, or an input as it was before this plan.
  bool is_reference = false;  // Or else that signal's reference, this many steps ahead.
  int ahead = 0;

  // `variables` are the plant's at that time.
  [[nodiscard]] double value(const ControlTask& task, std::span<const double> variables,
                             double seconds) const;
  [[nodiscard]] std::string name(const ControlTask& task) const;
  bool operator==(const PlanParameter&) const = default;
};

std::vector<double> parameter_values(std::span<const PlanParameter> parameters,
                                     const ControlTask& task, std::span<const double> variables,
                                     double seconds);

// A row's right-hand side or a column's cost: a constant, plus the weighted parameters.
struct Feed {
  int index = 0;  // Of the row or the column.
  double constant = 0;
  std::map<int, double> parameters = {};
  bool is_cost = false;
};

// Where the states' limits are checked besides the ends of the steps, and how firmly.
struct LimitChecks {
  int halvings = 0;              // In the first step: at a half, a quarter and so on.
  int parts = 1;                 // That every step is cut into.
  double weight_factor = 1;      // On the cost of passing a limit.
  std::set<size_t> states = {};  // Those checked within the steps, and at any delay.
  std::set<size_t> far_lower = {}, far_upper = {};  // States whose limit is not checked at all.

  // The times of the checks within a step, as shares of it from when its inputs apply.
  [[nodiscard]] std::set<double> shares(int step) const;
  bool operator==(const LimitChecks&) const = default;
};

class Horizon {
 public:
  // In the dense form, the inputs and the excesses over soft limits are the only columns.
  enum class Form { sparse, dense };

  // Keeps the task. With `interval_to_origin`, it is the processor array's second phase: Euler's
  // steps of that length, to the origin. Throws InputError.
  explicit Horizon(const ControlTask& task, const LimitChecks& checks = {},
                   std::optional<double> interval_to_origin = {}, Form form = Form::sparse);

  // The same problem in the dense form, if its norm is 2 and that would keep its digits.
  [[nodiscard]] Horizon densest() const;

  [[nodiscard]] bool is_linear() const { return euler_seconds_ == 0; }

  [[nodiscard]] const Problem& problem() const { return problem_; }  // At the initial state.
  [[nodiscard]] const LimitChecks& checks() const { return checks_; }
  [[nodiscard]] const std::vector<Feed>& feeds() const { return feeds_; }
  [[nodiscard]] const std::vector<PlanParameter>& parameters() const { return parameters_; }
  [[nodiscard]] std::string header(const Feed& feed) const;  // As in Instances.
  // The column of an input, by its index among the signals, at the first step.
  [[nodiscard]] int first_column(size_t signal) const {
    return values_[0][signal].terms.begin()->first;
  }
  [[nodiscard]] std::vector<double> first_inputs(std::span<const double> x) const;

  // A size for each column and each row, which follows the units of the task.
  [[nodiscard]] const std::vector<double>& column_sizes() const { return column_sizes_; }
  [[nodiscard]] const std::vector<double>& row_sizes() const { return row_sizes_; }

  // The columns by which soft limits are passed, and whether a plan passes any.
  [[nodiscard]] const std::vector<int>& excesses() const { return excesses_; }
  [[nodiscard]] bool has_excess(std::span<const double> x) const;

  // For these variables at that time. `task` may be ours with other references.
  [[nodiscard]] std::vector<double> parameter_values(const ControlTask& task,
                                                     std::span<const double> variables,
                                                     double seconds) const;
  [[nodiscard]] std::vector<double> feed_values(std::span<const double> parameters) const;
  void set_feeds(std::span<const double> values, Problem& problem) const;
  // The problems that these rows of a trajectory pose.
  [[nodiscard]] Instances instances(const Trajectory& loop, std::span<const size_t> rows) const;

 private:
  // A constant, plus weighted columns, plus weighted parameters.
  struct Linear {
    std::map<int, double> terms = {};
    double constant = 0;
    std::map<int, double> parameters = {};

    void add(const Linear& other, double factor);
    [[nodiscard]] Linear plus(int column, double weight) const;
    [[nodiscard]] Linear minus(const Linear& other) const;
  };

  [[nodiscard]] std::string name(size_t signal, int step, std::string_view tail = "") const;
  int add_column(std::string name, double size, double cost, double lower, double upper = infinity);
  void add_row(std::string name, const Linear& sum, double lower, double upper);
  void add_feed(Feed feed, const Linear& sum, double factor, double negligible);
  Linear parameter(const PlanParameter& wanted);
  Linear measured(size_t signal);
  // A state or an output, by a map from these variables.
  [[nodiscard]] Linear predicted(const AffineMap& map, size_t signal,
                                 const std::vector<Linear>& variables) const;
  [[nodiscard]] Linear value_at(size_t signal, int step) const;
  // Those of a step, with the inputs of the step before.
  std::vector<Linear> variables_in_delay(int step);
  Linear input_before(size_t signal, int step);
  void add_inputs(int step);
  int add_state(size_t state, int step);
  std::vector<Linear> variables_after_delay(int step);
  void add_motion(int step);
  void add_euler_motion(int step);
  Linear error_of(size_t signal, int step);
  Linear as_column(const Linear& error, double size, const std::string& stem);
  void add_product(double weight, const Linear& a, const Linear& b);
  Linear add_cost(const Linear& error, double weight, double size, const std::string& stem,
                  int& largest);
  void add_products(const WeightMatrix& weights, std::span<const Linear> errors);
  void add_cross_costs(Weighted kind, std::span<const Linear> errors);
  void add_input_costs(int step);
  void add_state_costs(int step);
  void add_riccati_cost();
  void finish_objective();
  void drop_idle_parameters();
  void add_soft_limits(size_t signal, const Linear& value, const std::string& stem);
  void add_inner_limits(int step);
  void add_move_limits(size_t signal, int step);
  void add_input_rows(int step);

  const ControlTask& task_;
  LimitChecks checks_;
  Form form_;
  double euler_seconds_;  // Zero where the steps are exact.
  AffineMap step_map_;
  std::vector<double> sizes_;  // Of the signals.
  std::vector<double> soft_weights_;
  bool has_plain_names_;
  Problem problem_;
  std::vector<double> column_sizes_, row_sizes_;
  bool condensed_;
  std::vector<std::vector<Linear>> values_;  // Of each variable, by step.
  std::vector<PlanParameter> parameters_;
  std::vector<Feed> feeds_;
  std::map<std::pair<int, int>, double> curvatures_;  // The lower triangle of Q.
  std::map<int, Linear> gradients_;                   // What the squares add to the costs.
  std::vector<int> excesses_;
};

// For each state and output, by its number among the signals: the task's own weight, or else one
// that outweighs what passing the limit could save, and little more, since a circuit must have room
// for it.
std::vector<double> soft_weights(const ControlTask& task, const AffineMap& step_map);

// What the plan at a row of a trajectory starts from.
std::vector<double> variables_at(const ControlTask& task, const Trajectory& loop, size_t row);

}  // namespace lpcircuit
