// The optimization problem over one horizon. docs/how-to/control.md states it.
#pragma once

#include <map>
#include <set>
#include <span>
#include <vector>

#include "control/plant/plant.h"
#include "lpcircuit/control.h"

namespace lpcircuit {

// A row whose right-hand side follows the world outside: a constant, plus the weighted states, plus
// a signal's reference some steps ahead.
struct Feed {
  int row = 0;
  double constant = 0;
  std::map<int, double> states = {};
  int signal = -1;  // -1 for no reference.
  int ahead = 0;
};

// Where the states' limits are checked besides the ends of the steps, and how firmly.
struct LimitChecks {
  int halvings = 0;              // In the first step: at a half, a quarter and so on.
  int parts = 1;                 // That every step is cut into.
  double weight_factor = 1;      // On the cost of passing a limit.
  std::set<size_t> states = {};  // Those that are checked within the steps.
  std::set<size_t> far_lower = {}, far_upper = {};  // States whose limit is not checked at all.

  // The times of the checks within a step, as shares of it.
  [[nodiscard]] std::set<double> shares(int step) const;
  bool operator==(const LimitChecks&) const = default;
};

class Horizon {
 public:
  // Keeps the task. With `interval_to_origin`, it is the processor array's second phase: Euler's
  // steps of that length, to the origin. Throws InputError.
  explicit Horizon(const ControlTask& task, const LimitChecks& checks = {},
                   std::optional<double> interval_to_origin = {});

  [[nodiscard]] bool is_linear() const { return euler_seconds_ == 0; }

  [[nodiscard]] const Problem& problem() const { return problem_; }  // At the initial state.
  [[nodiscard]] const std::vector<Feed>& feeds() const { return feeds_; }
  // The column of an input, by its index among the signals, at the first step.
  [[nodiscard]] int first_column(size_t signal) const {
    return values_[0][signal].terms.begin()->first;
  }
  [[nodiscard]] std::vector<double> first_inputs(std::span<const double> x) const;

  // A size for each column and each row, which follows the units of the task.
  [[nodiscard]] const std::vector<double>& column_sizes() const { return column_sizes_; }
  [[nodiscard]] const std::vector<double>& row_sizes() const { return row_sizes_; }

  // The feeds' values, for these states at that time.
  [[nodiscard]] std::vector<double> feed_values(std::span<const double> states,
                                                double seconds) const;
  void set_feeds(std::span<const double> values, Problem& problem) const;
  // The problems that these rows of a trajectory pose.
  [[nodiscard]] Instances instances(const Trajectory& loop, std::span<const size_t> rows) const;

 private:
  // A constant, plus weighted columns, plus the present states with their weights.
  struct Linear {
    std::map<int, double> terms = {};
    double constant = 0;
    std::map<int, double> states = {};

    void add(const Linear& other, double factor);
    [[nodiscard]] Linear plus(int column, double weight) const;
  };

  [[nodiscard]] std::string name(size_t signal, int step, std::string_view tail = "") const;
  int add_column(std::string name, double size, double cost, double lower, double upper = infinity);
  // A reference that moves is added to the sides.
  void add_row(std::string name, const Linear& sum, double lower, double upper, int signal = -1,
               int ahead = 0);
  // A state, by its row of a map from the signals at that step.
  [[nodiscard]] Linear predicted(const std::vector<double>& row, int step) const;
  void add_inputs(int step);
  int add_state(size_t state, int step);
  void add_motion(int step);
  void add_euler_motion(int step);
  void add_cost(size_t signal, int step, int& largest);
  void add_soft_limits(const LimitChecks& checks, size_t state, const Linear& value,
                       const std::string& stem);
  void add_inner_limits(const LimitChecks& checks, int step);
  void add_input_rows(int step);

  const ControlTask& task_;
  double euler_seconds_;  // Zero where the steps are exact.
  AffineMap step_map_;
  std::vector<double> sizes_;  // Of the signals.
  std::vector<double> soft_weights_;
  bool has_plain_names_;
  Problem problem_;
  std::vector<double> column_sizes_, row_sizes_;
  bool condensed_;
  std::vector<std::vector<Linear>> values_;  // Of each signal, by step.
  std::vector<Feed> feeds_;
};

}  // namespace lpcircuit
