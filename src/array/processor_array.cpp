#include "array/processor_array.h"

#include "base/ensure.h"

namespace lpcircuit::array {

using Kind = Operation::Kind;

ProcessorArray::ProcessorArray(const Elements& elements, int intervals,
                               std::optional<FixedPoint> fixed)
    : elements_(elements), lanes_(intervals), fixed_(fixed) {
  ensure(intervals > 0, "a time interval");
  ensure(!fixed || fixed->bits <= 32, "words whose product fits in 64 bits");
  size_t words = 0;
  for (size_t bus = 0; bus < starts_.size(); ++bus) {
    starts_[bus] = words;
    words += elements.words[bus];
  }
  memory_.resize(words * (lanes_ + 2));
  for (size_t k = 0; k < programs_.size(); ++k) load(elements.flows[k], programs_[k]);
}

size_t ProcessorArray::place(Bus bus, int word) const {
  return (starts_[static_cast<size_t>(bus)] + word) * (lanes_ + 2) + 1;
}

void ProcessorArray::set(Bus bus, int word, int interval, double value) {
  if (fixed_) {
    fixed_->overflowed |= std::isfinite(value) &&
                          std::abs(value) > fixed_->value(fixed_->largest() + 1) &&
                          bus != Bus::lower && bus != Bus::upper;
    value = fixed_->value(fixed_->word(value));
  }
  memory_[place(bus, word) + interval] = value;
}

void ProcessorArray::load(const Dataflow& flow, Program& program) {
  program.scratch.resize(flow.operations().size() * lanes_);
  std::vector<const double*> values;
  for (const Operation& operation : flow.operations()) {
    double* result = &program.scratch[values.size() * lanes_];
    values.push_back(result);
    if (operation.kind == Kind::read) {
      values.back() =
          &memory_[place(operation.bus, operation.word)] + static_cast<int>(operation.link);
    } else if (operation.kind == Kind::constant) {
      std::fill_n(result, lanes_,
                  fixed_ ? fixed_->value(fixed_->word(operation.number)) : operation.number);
      if (fixed_) fixed_->overflowed |= std::abs(*result - operation.number) > fixed_->value(1);
    } else {
      program.steps.push_back({operation, values[operation.a],
                               values[operation.b < 0 ? operation.a : operation.b], result});
    }
  }
  for (const auto& [bus, word, wire] : flow.writes())
    program.writes.emplace_back(values[wire], &memory_[place(bus, word)]);
}

void ProcessorArray::run_floating(const Step& step) const {
  const auto each = [&](auto function) {
    double* __restrict result = step.result;
    for (int i = 0; i < lanes_; ++i) result[i] = function(step.a[i], step.b[i]);
  };
  switch (step.operation.kind) {
    case Kind::add:
      return each(std::plus{});
    case Kind::subtract:
      return each(std::minus{});
    case Kind::multiply:
      return each(std::multiplies{});
    case Kind::divide:
      return each(std::divides{});
    case Kind::least:
      return each([](double a, double b) { return std::min(a, b); });
    case Kind::greatest:
      return each([](double a, double b) { return std::max(a, b); });
    case Kind::power:
      return each([&](double a, double) { return std::pow(a, step.operation.number); });
    case Kind::exp:
      return each([](double a, double) { return std::exp(a); });
    case Kind::log:
      return each([](double a, double) { return std::log(a); });
    case Kind::sin:
      return each([](double a, double) { return std::sin(a); });
    case Kind::cos:
      return each([](double a, double) { return std::cos(a); });
    case Kind::read:
    case Kind::constant:
      return;
  }
}

void ProcessorArray::run_fixed(const Step& step) {
  using Word = std::int64_t;
  FixedPoint& fixed = *fixed_;
  const auto each = [&, unit = fixed.unit()](auto function) {
    for (int i = 0; i < lanes_; ++i) {
      step.result[i] = fixed.value(
          function(static_cast<Word>(step.a[i] * unit), static_cast<Word>(step.b[i] * unit)));
    }
  };
  switch (step.operation.kind) {
    case Kind::add:
      return each([&](Word a, Word b) { return fixed.saturate(a + b); });
    case Kind::subtract:
      return each([&](Word a, Word b) { return fixed.saturate(a - b); });
    case Kind::multiply:
      return each([&](Word a, Word b) { return fixed.multiply(a, b); });
    case Kind::divide:
      return each([&](Word a, Word b) { return fixed.divide(a, b); });
    case Kind::least:
    case Kind::greatest:
      return run_floating(step);
    default:
      ensure(false, "only polynomials in fixed point");
  }
}

void ProcessorArray::fire(Element element) {
  const Program& program = programs_[element];
  for (const Step& step : program.steps) fixed_ ? run_fixed(step) : run_floating(step);
  for (const auto& [from, to] : program.writes) std::copy_n(from, lanes_, to);
  ++firings_[element];
}

int ProcessorArray::constrained_intervals() const {
  return get(Bus::factors, inner_step, lanes_ - 1) == 0 ? lanes_ - 1 : lanes_;
}

double ProcessorArray::largest(Bus bus) const {
  const int lanes = bus == Bus::dy ? lanes_ : constrained_intervals();
  double most = 0;
  for (int word = 0; word < elements_.words[static_cast<size_t>(bus)]; ++word) {
    for (const double value : std::span(&memory_[place(bus, word)], lanes)) {
      if (std::isnan(value)) return value;
      most = std::max(most, std::abs(value));
    }
  }
  return most;
}

bool ProcessorArray::solve(const Iterations& iterations, const Deadline& deadline) {
  const double tolerance = iterations.tolerance;
  for (int outer = 0; outer < iterations.outer; ++outer) {
    deadline.check();
    fire(linearize);
    bool balanced = false;
    for (int inner = 0; inner < iterations.inner && !balanced; ++inner) {
      fire(minimize);
      fire(differentiate);
      fire(ascend);
      balanced = tolerance > 0 && inner % 4 == 0 && largest(Bus::slope) < tolerance;
    }
    fire(minimize);
    fire(update);
    const double moved = largest(Bus::dy);
    if (tolerance > 0 && ((balanced && moved < tolerance) || !(moved < 1e6))) return true;
  }
  return false;
}

double ProcessorArray::residual() {
  fire(linearize);
  double squares = 0;
  for (int i = 0; i < lanes_; ++i) {
    for (int v = 0; v < elements_.model.variables(); ++v)
      squares += std::pow(get(Bus::dy, v, i), 2);
    for (int c = 0; c < elements_.model.constraints() && i < constrained_intervals(); ++c)
      squares += std::pow(get(Bus::defect, c, i), 2);
  }
  return squares;
}

}  // namespace lpcircuit::array
