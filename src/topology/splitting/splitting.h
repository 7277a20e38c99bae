// The Douglas-Rachford flow (Lions and Mercier, 1979) on virtual grounds. flow.h has its equations.
#pragma once

#include "topology/kit/summer_network.h"
#include "topology/splitting/flow.h"

namespace lpcircuit {

// In an ill-conditioned problem, large costs cancel to a small x. Summed at each row, they would
// make every summer slow, and each would cancel with errors of its own. So they are first mixed
// into modes, whose errors act as small changes of the inputs themselves. The modes are mix *
// inputs + offsets, each within about [-1, 1].
struct InputModes {
  Eigen::MatrixXd mix = {};
  Eigen::VectorXd offsets = {};
  Eigen::MatrixXd by_mode = {};  // Takes the place of the gains from the inputs.
};

struct SplitGains {
  // The scaled objective gains ridge * |x|^2 / 2.
  SplitGains(const WeightedProblem& weighted, const Specification& spec, double ridge);

  SplitProblem problem;
  bool drives_plant;
  Eigen::VectorXd roots;  // Of the weights.
  // One line for each row's v, and then one for each column: [W; PB'].
  Eigen::MatrixXd by_row;
  // What the costs and the equalities' sides add to those lines: for each unit of each live input,
  // and with all of them at zero.
  Eigen::MatrixXd by_input;
  Eigen::VectorXd constants;
  InputModes modes;  // Where there are any, the inputs go through them alone.
  // Of each row: what its v comes to at the optimizers, and what all of its gains could add up to.
  // An equality holds only its multiplier's part of v.
  Eigen::VectorXd needed, driven;

  // A summer is as slow as its gains are large, so a range grows to keep their sum near
  // `most_gain`.
  [[nodiscard]] Eigen::VectorXd ranges(double most_gain) const;
};

struct SplittingSettings {
  Electrics electrics;
  double rail_volts;
  double lag = 12;        // tau, in units of 1/bandwidth.
  double memory = 0;      // In units of tau: of a second, slower capacitor on each row. 0 for none.
  double loop_slack = 0;  // The 2-norm of the gains that a row's summer may do without.
  double read_slack = 0;  // The same for a column's.
  double most_load_siemens = infinity;  // On an amplifier that carries a shared input.
  bool damps_rectifiers = false;        // Needed where their diodes have a drop.
};

Schematic build_splitting(const SplitGains& gains, const SplittingSettings& settings);

}  // namespace lpcircuit
