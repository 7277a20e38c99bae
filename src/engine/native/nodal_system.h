// A network's nodal equations, C dv/dt + G v + i = 0, where G and i follow the gates and the
// curves' tangents.
#pragma once

#include <array>
#include <set>
#include <span>
#include <vector>

#include "engine/native/factorization.h"
#include "engine/native/network.h"

namespace lpcircuit {

class NodalSystem {
 public:
  explicit NodalSystem(Network network);

  [[nodiscard]] const Network& network() const { return network_; }
  [[nodiscard]] int size() const { return network_.size; }

  // Roughly the arithmetic of one Newton iteration.
  [[nodiscard]] double iteration_flops() const { return lu_.flops() + 30 * lu_.nonzeros(); }

  // Plans the elimination now, so that copies of this system need not.
  void plan() { lu_.plan(); }

  // Takes a network of the same structure with other values, and keeps the ordering.
  void reload(Network network);
  // The same, where only the sources differ. What is known of stability then still holds.
  void move_sources(Network network);

  // Of the linear model with the present gates.
  [[nodiscard]] bool is_known_stable() const { return stable_gates_.contains(closed_); }
  void note_stable();

  // Opens and closes the gates as these voltages ask, and takes the tangents there.
  void set_gates(std::span<const double> volts);
  void set_closed(std::vector<char> closed);  // For each gate.
  // Closes the clamp of each rectifier that has neither diode on. It cannot stay there.
  void clamp_idle_rectifiers();
  // Frozen gates leave the linear model about the point that set them.
  void freeze_gates(bool frozen) { frozen_ = frozen; }

  [[nodiscard]] bool is_frozen() const { return frozen_; }

  // A current into a node, beside the network's own.
  void inject(Node node, double amps);

  // For a clocked circuit, which takes the same steps again at every tick. Each phase keeps its
  // own factors, and an iteration that starts where the last ended takes its currents from that.
  void enter_phase(int phase) { phase_ = phase; }

  // For asking what the rails and the current limits have cost. Takes effect at the next
  // set_gates().
  void ignore_rails(bool ignored) { rails_ignored_ = ignored; }

  [[nodiscard]] bool is_ignored(const Gate& gate) const {
    return rails_ignored_ && (gate.kind == Gate::Kind::rail || gate.kind == Gate::Kind::current);
  }

  // One implicit stage: solves rate * C (v - history) + G v + i = 0 by Newton's method, starting
  // from `volts` and the present gates. Returns the iterations taken, or 0 if it did not converge.
  int solve_stage(double rate, std::span<const double> history, std::span<double> volts,
                  int most_iterations);

  // One of its iterations, with the gates as they are. False if the matrix is singular.
  bool correct(double rate, std::span<const double> history, std::span<double> volts);

  // The left side of that stage's equation.
  void residual(double rate, std::span<const double> history, std::span<const double> volts,
                std::span<double> amps) const;

  // Switches one gate, and corrects `solved` for it, which solve() has just given. Returns the
  // ratio of the new determinant to the old. The equations wait for the next set_gates().
  double turn(size_t gate, std::span<double> solved);
  [[nodiscard]] const Factorization& last_factors() const { return slots_[slot_].factorization; }
  // The next solve() factors anew, if updates may have cost it digits.
  void drop_updates();

  // Overwrites `vector` with (rate * C + G)^-1 times it, or the transpose. False if singular.
  bool solve(double rate, std::span<double> vector);
  bool solve_transposed(double rate, std::span<double> vector);

  [[nodiscard]] SparseLu& lu() { return lu_; }

  // G and C on the pattern, with the gates as they are.
  [[nodiscard]] const Pattern& pattern() const { return lu_.pattern(); }
  [[nodiscard]] std::span<const double> conductances() const { return g_; }
  [[nodiscard]] std::span<const double> capacitances() const { return c_; }

  // charges = C volts.
  void charge(std::span<const double> volts, std::span<double> charges) const;

 private:
  using Stamp = std::array<int, 4>;  // Positions in the matrix; a spare one for held nodes.
  struct Capacitance {
    int row, column;
    double farads;
  };
  // A gate's control, packed for the scan that follows every iteration.
  struct Control {
    Node plus, minus, also_plus, also_minus;
    double volts;
  };
  struct Solved {
    std::vector<double> volts, slopes;
    std::vector<std::pair<Node, double>> injected_since;
    std::vector<char> closed;
    int reuses = 0;
  };
  struct Slot {
    double rate = 0;
    long version = -1;  // Of the values that it was factored with.
    long last_use = 0;
    int phase = -1;
    std::vector<char> closed = {};  // The gates that it stands for.
    Factorization factorization = {};
  };

  [[nodiscard]] Stamp locate(const Branch& branch) const;
  void stamp(const Branch& branch, const Stamp& at, std::vector<double>& matrix,
             std::vector<double>& currents) const;
  [[nodiscard]] Branch among_free_nodes(size_t gate) const;
  bool factor(double rate);
  bool follow_gates(Slot& slot);
  void load_capacitors();
  void load();
  void assemble();
  bool reuse_residual(double rate, std::span<const double> history, std::span<const double> volts);
  void keep_solved(double rate, std::span<const double> history, std::span<const double> volts);
  bool update_gates(std::span<const double> volts);
  bool update_curves(std::span<const double> volts, int iteration);
  void take_tangents(std::span<const double> volts);

  Network network_;
  SparseLu lu_;
  std::vector<Stamp> branch_stamps_, gate_stamps_, capacitor_stamps_, curve_stamps_;
  std::vector<double> fixed_g_, fixed_i_, g_, i_, c_, work_, injected_;
  std::vector<int> varying_;               // The positions that gates and curves change.
  std::vector<int> columns_;               // Of each position in the matrix.
  std::vector<double> own_farads_;         // The diagonal of c_.
  std::vector<Capacitance> capacitances_;  // Its other nonzeros.
  std::vector<Tangent> tangents_;          // Those in G, which may be a little out of date.
  std::vector<Tangent> visited_;           // At the start of the last iteration.
  std::vector<char> closed_;
  std::vector<Control> controls_;
  Solved solved_;
  int phase_ = -1;
  std::set<std::vector<char>> stable_gates_;
  std::vector<int> flips_;
  bool frozen_ = false;
  bool rails_ignored_ = false;
  bool is_assembled_ = false;
  long version_ = 0;  // Of G, apart from the gates.
  std::vector<Slot> slots_;
  long uses_ = 0;
  size_t slot_ = 0;  // Of the last solve.
};

}  // namespace lpcircuit
