// The operations and the time that the hardware would take.
#include "array/processor_array.h"

namespace lpcircuit::array {
namespace {

using Kind = Operation::Kind;

// As in the paper, a division counts as a multiplication, and a comparison as an addition.
ArrayWork work_of(const Dataflow& flow, const ArraySettings& settings) {
  constexpr int function_multiplications = 4;  // A table and a short series.
  ArrayWork work;
  std::vector<double> ready;
  for (const Operation& operation : flow.operations()) {
    const Kind kind = operation.kind;
    const bool compares = kind == Kind::least || kind == Kind::greatest;
    const int additions = kind == Kind::add || kind == Kind::subtract || compares ? 1 : 0;
    const int multiplications = kind >= Kind::power ? function_multiplications
                                : kind == Kind::multiply || kind == Kind::divide ? 1
                                                                                 : 0;
    work.additions += additions;
    work.multiplications += multiplications;
    const double operands = std::max(operation.a < 0 ? 0 : ready[operation.a],
                                     operation.b < 0 ? 0 : ready[operation.b]);
    ready.push_back(operands + additions * settings.adder_seconds +
                    multiplications * settings.multiplier_seconds);
    work.seconds = std::max(work.seconds, ready.back());
  }
  work.seconds += settings.link_seconds;
  return work;
}

// PE6 forms the squared slacks and their slope by the horizon. A pyramid of PE7 sums both, PE8
// takes its step, and the pyramid hands that down again.
ArrayWork work_of_search(int states, int intervals, const ArraySettings& settings) {
  const double levels = std::ceil(std::log2(intervals));
  return {.multiplications = 2L * states * intervals + 1,
          .additions = 2L * states * intervals + 1,
          .seconds = 2 * settings.multiplier_seconds +
                     (std::ceil(std::log2(states)) + levels + 1) * settings.adder_seconds +
                     2 * (levels + 1) * settings.link_seconds};
}

}  // namespace

ArrayWork work_of(const ProcessorArray& array, const Firings& firings, int searches,
                  const ArraySettings& settings) {
  ArrayWork total{.outer_iterations = firings[update], .inner_iterations = firings[ascend]};
  const auto add = [&](const ArrayWork& each, long times, int copies) {
    total.multiplications += each.multiplications * times * copies;
    total.additions += each.additions * times * copies;
    total.seconds += each.seconds * static_cast<double>(times);
  };
  for (size_t k = 0; k < firings.size(); ++k)
    add(work_of(array.elements().flows[k], settings), firings[k], array.intervals());
  add(work_of_search(array.elements().model.states, array.intervals(), settings), searches, 1);
  return total;
}

}  // namespace lpcircuit::array
