// Turns expressions into summers, multipliers and shapers. Each signal is ranged by the values that
// it takes at the problem's sample points, and is built once however often it is used.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "topology/kit/summer_network.h"

namespace lpcircuit {

// A constant plus weighted signals, which one summing node can take.
struct Mix {
  std::map<int, double> weights = {};  // By block.
  double constant = 0;

  void add(const Mix& other, double factor = 1);
  [[nodiscard]] double total_weight() const;
};

class ExpressionSynthesizer {
 public:
  ExpressionSynthesizer(const ScaledProblem& problem, SummerNetwork& summers);

  // Variable k of the expression is the signal of block k. One that was not built here and is no
  // variable of the problem is taken to be at full scale.
  Mix evaluate(const Expression& expression);
  Mix multiply(const Mix& a, const Mix& b);
  // The same value in one signal.
  Term single(const Mix& mix);
  std::vector<Addend> addends(const Mix& mix, double factor = 1);

  // No later signal gets a wider range. Its rails clip what is beyond.
  void limit_ranges(double ceiling) { ceiling_ = ceiling; }

 private:
  using Samples = std::vector<double>;

  [[nodiscard]] Samples samples_of(const Mix& mix) const;
  [[nodiscard]] double range_of(const Samples& values) const;
  // A new block whose signal is values / unit.
  Term add_signal(const std::string& key, Samples values, double unit, std::string title);
  Mix raise(const Mix& base, double exponent);
  Mix shape(Shaper::Shape shape, Mix argument, double exponent = 1);
  [[nodiscard]] const std::string& id(int block) const;

  SummerNetwork& summers_;
  size_t anchors_, points_;
  std::map<int, Samples> samples_;     // By block.
  std::map<std::string, Term> built_;  // By what they compute.
  double ceiling_ = infinity;
};

}  // namespace lpcircuit
