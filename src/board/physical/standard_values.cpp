#include "board/physical/standard_values.h"

#include <bit>
#include <cmath>

#include "base/refuse.h"
#include "circuit/loads.h"
#include "circuit/series.h"
#include "lpcircuit/quantity.h"
#include "parts/catalogue.h"

namespace lpcircuit::board {
namespace {

constexpr double widest_error = 0.05;  // Half a step of E24.

struct Wanted {
  size_t part;
  double ohms;
  double error;  // That is allowed, relative.
};

// The values that can be bought, and those that the board already has.
class Reels {
 public:
  Reels(const PartSet& parts, const ValueRule& rule) : pairs_(rule.pairs) {
    for (const double ohms : series_values(rule.series, parts.lowest_ohms, parts.highest_ohms)) {
      const auto count = static_cast<unsigned>(rule.series);
      const auto step = static_cast<unsigned>(std::lround(count * std::log10(ohms))) * 192 / count;
      if (step % 2 == 1 && resistor_grade(ohms, rule.tolerance).finest != Series::e192) continue;
      const int halvings = std::min(std::countr_zero(step), 4);
      for (size_t level = 4 - halvings; level < levels_.size(); ++level)
        levels_[level].insert(ohms);
    }
  }

  // One that is in use, or else one of the coarsest series that comes within `error` ohms.
  [[nodiscard]] std::optional<double> single(double ohms, double error) const {
    if (const double found = nearest(used_, ohms); std::abs(found - ohms) <= error) return found;
    for (const std::set<double>& level : levels_) {
      if (const double found = nearest(level, ohms); std::abs(found - ohms) <= error) return found;
    }
    return std::nullopt;
  }

  // What it adds to the parts list. A further part counts for more than a further value.
  [[nodiscard]] int cost(double ohms, double error) const {
    const std::optional<double> found = single(ohms, error * ohms);
    return !found ? 3 : used_.contains(*found) ? 0 : 1;
  }

  // The larger comes first. The second is zero if there is none.
  std::pair<double, double> take(double ohms, double error) {
    const std::optional<double> found = single(ohms, error * ohms);
    const auto values = found    ? std::pair(*found, 0.0)
                        : pairs_ ? best_pair(ohms, error * ohms)
                                 : std::pair(nearest(levels_.back(), ohms), 0.0);
    used_.insert(values.first);
    if (values.second > 0) used_.insert(values.second);
    return values;
  }

  void note(double ohms) { used_.insert(ohms); }

 private:
  static double nearest(const std::set<double>& values, double ohms) {
    const auto above = values.lower_bound(ohms);
    const double high = above == values.end() ? HUGE_VAL : *above;
    const double low = above == values.begin() ? -HUGE_VAL : *std::prev(above);
    return high - ohms < ohms - low ? high : low;
  }

  // Of those that are close enough, the one with the fewest new values. Otherwise the closest.
  [[nodiscard]] std::pair<double, double> best_pair(double ohms, double error) const {
    const std::set<double>& all = levels_.back();
    std::pair<double, double> best = {nearest(all, ohms), 0};
    const auto rank = [&](const std::pair<double, double>& values) {
      const auto [first, second] = values;
      return std::tuple(std::max(std::abs(first + second - ohms), error),
                        2 - used_.count(first) - used_.count(second), levels_[1].count(first) == 0,
                        second);
    };
    for (auto first = all.lower_bound(ohms / 2); first != all.end() && *first < ohms; ++first) {
      const double rest = ohms - *first;
      const std::pair values(*first, single(rest, error).value_or(nearest(all, rest)));
      if (rank(values) < rank(best)) best = values;
    }
    return best;
  }

  bool pairs_;
  std::array<std::set<double>, 5> levels_;  // From 12 values a decade to 192.
  std::set<double> used_;
};

bool can_be_bought(double ohms, const PartSet& parts) {
  return ohms >= parts.lowest_ohms && ohms <= parts.highest_ohms;
}

// The resistors that set the answer, by their virtual ground. Those that have none are at ground.
std::map<Node, std::vector<Wanted>> sums_of(const Circuit& circuit, const PartSet& parts,
                                            const ValueRule& rule) {
  const std::vector<NodeKind> kinds = kinds_of_nodes(circuit);
  std::vector<int> counts = resistors_by_node(circuit);  // Of the paths for a steady current.
  std::set<Node> tees;                                   // Their middles.
  for (const Part& part : circuit.parts) {
    if (part.role.piece == Piece::tee_shunt) tees.insert(std::get<Resistor>(part.device).a);
    if (const auto* diode = std::get_if<IdealDiode>(&part.device)) {
      for (const Node end : {diode->a, diode->b}) ++counts[end];
    }
  }
  // A resistor that only charges a capacitor sets a time, and a T network is a tiny share.
  const auto is_lenient = [&](Node node) {
    return node != ground && kinds[node] == NodeKind::other &&
           (counts[node] == 1 || tees.contains(node));
  };
  std::map<Node, std::vector<Wanted>> sums;
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    const auto [a, b, ohms] = resistor;
    if (!circuit.parts[k].role.sets_the_answer() || !can_be_bought(ohms, parts)) continue;
    const Node sum = kinds[a] == NodeKind::virtual_ground   ? a
                     : kinds[b] == NodeKind::virtual_ground ? b
                                                            : ground;
    sums[sum].push_back({k, ohms, is_lenient(a) || is_lenient(b) ? plain_tolerance : 0});
  }
  for (auto& [node, sum] : sums) {
    const double squares = sum_of(sum, [](const Wanted& own) { return 1 / (own.ohms * own.ohms); });
    const double typical_ohms = std::sqrt(static_cast<double>(sum.size()) / squares);
    for (Wanted& own : sum) {
      const double lightness = node == ground ? 1 : std::max(own.ohms / typical_ohms, 1.0);
      // No pair is spent on what the resistor's own tolerance would undo.
      if (resistor_grade(own.ohms, rule.tolerance).tolerance >= plain_tolerance)
        own.error = plain_tolerance;
      own.error = std::min(std::max(1.3 * own.error, rule.slack * lightness), widest_error);
    }
    std::ranges::stable_sort(sum, {}, &Wanted::error);
  }
  return sums;
}

// Only ratios count at a virtual ground. This factor on all its resistors gives the cheapest set.
double best_factor(const std::vector<Wanted>& sum, const Reels& reels, const PartSet& parts,
                   Series series) {
  constexpr size_t most_anchors = 3;
  std::tuple<int, double, double> best = {std::numeric_limits<int>::max(), 0, 1};
  for (const Wanted& anchor : std::span(sum).first(std::min(sum.size(), most_anchors))) {
    for (const double ohms : series_values(series, anchor.ohms * (1 - widest_error),
                                           anchor.ohms * (1 + widest_error))) {
      const double factor = ohms / anchor.ohms;
      int cost = 0;
      for (const Wanted& own : sum) {
        const bool stays_in_range = can_be_bought(factor * own.ohms, parts);
        cost += stays_in_range ? reels.cost(factor * own.ohms, own.error) : 4;
      }
      lower_to(best, {cost, std::abs(factor - 1), factor});
    }
  }
  return std::get<2>(best);
}

// The larger of a pair keeps the name, and with it its draws in a study. It lies at the virtual
// ground, since the joint's stray capacitance would load that through the smaller one.
void place_values(Circuit& circuit, size_t index, Node sum, std::pair<double, double> values) {
  Resistor resistor = std::get<Resistor>(circuit.parts[index].device);
  if (values.second > 0 && sum != ground && resistor.b == sum) std::swap(resistor.a, resistor.b);
  place_pair(circuit, index, {resistor.a, resistor.b, values.first}, values.second);
}

// In E12, and upward, since a slower integrator is the safer one.
double standard_farads(double farads) {
  constexpr std::array e12 = {10, 12, 15, 18, 22, 27, 33, 39, 47, 56, 68, 82, 100};
  const double wanted = std::max(0.96 * farads, 1e-12);
  const int exponent = static_cast<int>(std::floor(std::log10(wanted))) - 1;
  const int digits = *std::ranges::find_if(
      e12, [&](int value) { return value * std::pow(10.0, exponent) >= wanted * (1 - 1e-9); });
  return parse_quantity(fmt::format("{}e{}", digits, exponent), "").value();
}

// A value that is too large for one capacitor becomes several in parallel.
void round_capacitor(Circuit& circuit, size_t index, double factor) {
  constexpr double most_farads = 20e-6;
  const Part part = circuit.parts[index];
  auto [a, b, farads] = std::get<Capacitor>(part.device);
  farads *= factor;
  if (farads > most_farads) {
    refuse(Code::unsupported,
           "the circuit needs a capacitor of {}, and a board takes up to {}: "
           "try a higher --impedance, or a looser --accuracy",
           format_quantity(farads, "F"), format_quantity(most_farads, "F"));
  }
  const double negligible = 0.04 * farads;
  for (int piece = 1; farads > negligible; ++piece) {
    const double own = farads > 0.8 * film_farads
                           ? film_farads
                           : std::min(standard_farads(farads), most_ceramic_farads);
    farads -= own;
    if (piece == 1) circuit.parts[index].device = Capacitor{a, b, own};
    if (piece > 1)
      circuit.place(part.block, part.role.beside(std::to_string(piece)), Capacitor{a, b, own});
  }
}

}  // namespace

void round_rough_resistors(Circuit& circuit, const PartSet& parts, const ValueRule& rule) {
  // Equal resistors must stay equal, so none follows what is in use.
  const Reels reels(parts, rule);
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    const auto [a, b, ohms] = resistor;
    if (circuit.parts[k].role.sets_the_answer() || !can_be_bought(ohms, parts)) continue;
    const double error = (rule.series == Series::e24 ? 2 : 1) * widest_error * ohms;
    circuit.parts[k].device = Resistor{a, b, reels.single(ohms, error).value_or(ohms)};
  }
}

void choose_standard_values(Circuit& circuit, const PartSet& parts, const ValueRule& rule) {
  Reels reels(parts, rule);
  for (const auto& [k, resistor] : devices_of<Resistor>(circuit)) {
    if (!circuit.parts[k].role.sets_the_answer()) reels.note(resistor.ohms);
  }
  std::vector<double> factors(circuit.nodes.size(), 1);
  // The firmware's weights and a rectifier's level rest on the resistors as they are.
  const bool may_scale = !has_converters(circuit);
  for (const auto& [node, sum] : sums_of(circuit, parts, rule)) {
    if (node != ground && may_scale) factors[node] = best_factor(sum, reels, parts, rule.series);
    for (const auto& [part, ohms, error] : sum)
      place_values(circuit, part, node, reels.take(factors[node] * ohms, error));
  }
  for (const auto& [k, capacitor] : devices_of<Capacitor>(circuit))
    round_capacitor(circuit, k, 1 / (factors[capacitor.a] * factors[capacitor.b]));
}

}  // namespace lpcircuit::board
