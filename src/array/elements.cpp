#include "array/elements.h"

#include <algorithm>

namespace lpcircuit::array {
namespace {

using Pairs = std::vector<std::pair<Wire, Wire>>;

class ElementsBuilder {
 public:
  explicit ElementsBuilder(Model model) : elements_{std::move(model)}, model_(elements_.model) {}

  Elements build() && {
    add_linearize(elements_.flows[linearize]);
    add_minimize(elements_.flows[minimize]);
    add_differentiate(elements_.flows[differentiate]);
    add_ascend(elements_.flows[ascend]);
    add_update(elements_.flows[update]);
    elements_.words.fill(model_.variables());
    for (const Bus bus : {Bus::lambda, Bus::defect, Bus::slope, Bus::curvature})
      words(bus) = model_.constraints();
    words(Bus::jacobian) = std::max(sent_, 1);
    words(Bus::factors) = 3;
    return std::move(elements_);
  }

 private:
  // Of the constraints by the interval's own variables: a constant, or a word that PE1 sends.
  struct Derivative {
    int constraint, variable;
    double constant;
    int word = -1;
  };

  int& words(Bus bus) { return elements_.words.at(static_cast<size_t>(bus)); }

  static Wire wire_of(Dataflow& flow, const Derivative& entry) {
    return entry.word < 0 ? flow.constant(entry.constant) : flow.read(Bus::jacobian, entry.word);
  }

  void add_linearize(Dataflow& flow) {
    std::vector<Wire> y;
    for (int v = 0; v < model_.variables(); ++v) y.push_back(flow.read(Bus::y, v));
    const Wire length = flow.read(Bus::factors, interval_length);
    for (int c = 0; c < model_.states; ++c) {
      const Wire moved = flow.multiply(length, flow.evaluate(model_.rates[c], y));
      const Wire gap = flow.subtract(flow.read(Bus::y, c, Link::next), y[c]);
      flow.write(Bus::defect, c, flow.subtract(flow.add(gap, y[model_.signals() + c]), moved));
      jacobian_.push_back({c, model_.signals() + c, 1});
      for (int v = 0; v < model_.signals(); ++v) {
        const Expression slope = model_.rates[c].derivative(v);
        if (slope.is_zero()) {
          if (v == c) jacobian_.push_back({c, v, -1});
          continue;
        }
        const Wire change = flow.multiply(length, flow.evaluate(slope, y));
        flow.write(Bus::jacobian, sent_, flow.subtract(flow.constant(v == c ? -1 : 0), change));
        jacobian_.push_back({c, v, 0, sent_++});
      }
    }
    if (sent_ == 0) flow.write(Bus::jacobian, 0, flow.constant(0));
    for (int c = model_.states; c < model_.constraints(); ++c) {
      Pairs terms;
      const auto add = [&](int v, double a) {
        if (a == 0) return;
        terms.emplace_back(flow.constant(a), y[v]);
        jacobian_.push_back({c, v, a});
      };
      for (int k = 0; k < model_.inputs; ++k)
        add(model_.states + k, model_.rows[c - model_.states][k]);
      add(model_.signals() + c, -1);
      flow.write(Bus::defect, c, flow.dot(terms));
    }
  }

  // Equations 12 and 13.
  void add_minimize(Dataflow& flow) {
    for (int v = 0; v < model_.variables(); ++v) {
      Pairs forces;
      for (const Derivative& entry : jacobian_) {
        if (entry.variable == v)
          forces.emplace_back(wire_of(flow, entry), flow.read(Bus::lambda, entry.constraint));
      }
      if (v < model_.states)
        forces.emplace_back(flow.constant(1), flow.read(Bus::lambda, v, Link::previous));
      elements_.coupling = std::max(elements_.coupling, static_cast<int>(forces.size()));

      const Wire y = flow.read(Bus::y, v);
      const Wire away = flow.subtract(flow.read(Bus::target, v), y);
      const Wire pulled = flow.multiply(flow.read(Bus::pull, v), away);
      const Wire force = flow.dot(forces);
      const Wire step = flow.subtract(pulled, flow.multiply(flow.read(Bus::ease, v), force));
      flow.write(Bus::dy, v, project(flow, v, y, step));
    }
  }

  Wire project(Dataflow& flow, int v, Wire y, Wire step) const {
    const bool bounded =
        v < model_.signals() ? model_.limited[v] : v >= model_.signals() + model_.states;
    if (!bounded) return step;
    const Wire free = flow.add(y, step);
    const Wire lower = flow.read(Bus::lower, v);
    Wire held = flow.clamp(free, lower, flow.read(Bus::upper, v));
    // A soft limit pushes back only so far.
    if (v < model_.states) {
      const Wire give = flow.read(Bus::give, v);
      const Wire lowest = flow.subtract(free, give);
      held = flow.clamp(held, lowest, flow.add(free, give));
    }
    return flow.subtract(held, y);
  }

  // Equations 9 and 10.
  void add_differentiate(Dataflow& flow) {
    const Wire one = flow.constant(1);
    for (int c = 0; c < model_.constraints(); ++c) {
      Pairs slope = {{one, flow.read(Bus::defect, c)}};
      Pairs curvature;
      for (const Derivative& entry : jacobian_) {
        if (entry.constraint != c) continue;
        const Wire a = wire_of(flow, entry);
        slope.emplace_back(a, flow.read(Bus::dy, entry.variable));
        const Wire square = flow.multiply(a, a);
        curvature.emplace_back(square, flow.read(Bus::ease, entry.variable));
      }
      if (c < model_.states) {
        slope.emplace_back(one, flow.read(Bus::dy, c, Link::next));
        curvature.emplace_back(one, flow.read(Bus::ease, c, Link::next));
      }
      flow.write(Bus::slope, c, flow.dot(slope));
      flow.write(Bus::curvature, c, flow.dot(curvature));
    }
  }

  // Equations 6 and 11.
  void add_ascend(Dataflow& flow) const {
    const Wire step = flow.read(Bus::factors, inner_step);
    for (int c = 0; c < model_.constraints(); ++c) {
      const Wire rise = flow.multiply(step, flow.read(Bus::slope, c));
      const Wire change = flow.divide(rise, flow.read(Bus::curvature, c));
      flow.write(Bus::lambda, c, flow.add(flow.read(Bus::lambda, c), change));
    }
  }

  // Equation 2.
  void add_update(Dataflow& flow) const {
    const Wire step = flow.read(Bus::factors, outer_step);
    for (int v = 0; v < model_.variables(); ++v) {
      const Wire change = flow.multiply(step, flow.read(Bus::dy, v));
      flow.write(Bus::y, v, flow.add(flow.read(Bus::y, v), change));
    }
  }

  Elements elements_;
  const Model& model_;
  std::vector<Derivative> jacobian_;
  int sent_ = 0;
};

}  // namespace

Elements build_elements(Model model) { return ElementsBuilder(std::move(model)).build(); }

}  // namespace lpcircuit::array
