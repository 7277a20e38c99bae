// A gate changes the matrix by rank one, so each turn costs one solve with the old factors, and
// the formula of Sherman and Morrison.
#include "engine/native/gate_path.h"

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

constexpr int turns_a_factorization = 32;
constexpr int most_factorizations = 12;

bool is_hinge(const Gate& gate) { return gate.branch.plus == gate.plus; }
// The second branch of a clamp that follows its output. The first stands for both here.
bool is_follower(const Gate& gate) {
  return !is_hinge(gate) && (gate.also_plus != ground || gate.also_minus != ground);
}

double change_of(const Gate& gate, const std::vector<double>& v) {
  return v[gate.plus] - v[gate.minus] + (v[gate.also_plus] - v[gate.also_minus]);
}

LPCIRCUIT_VECTORIZED void add_multiple(std::vector<double>& to, double factor,
                                       const std::vector<double>& from) {
  for (size_t i = 0; i < to.size(); ++i) to[i] += factor * from[i];
}

class Path {
 public:
  enum class End { arrived, goes_on, failed };

  Path(NodalSystem& system, double rate, const std::vector<double>& start)
      : volts(start), system_(system), rate_(rate), history_(start) {
    for (const Gate& gate : system.network().gates) {
      if (!is_follower(gate) && !system.is_ignored(gate) && std::isfinite(gate.volts))
        gates_.push_back({&gate});
    }
  }

  // With one factorization.
  End advance() {
    system_.set_gates(volts);
    for (Watched& own : gates_) {
      const double control = own.gate->control(volts);
      own.side = control > 0 ? 1 : -1;
      own.room = std::abs(control);
    }
    way_ = volts;
    if (!system_.correct(rate_, history_, way_)) return End::failed;
    add_multiple(way_, -1, volts);
    updates_.clear();
    for (int turn = 0;; ++turn) {
      auto [share, next] = first_in_the_way();
      // The next factorization must find each gate clearly on one side.
      const bool stops = next != nullptr && turn >= turns_a_factorization && share > 1e-6;
      if (stops) share /= 2;
      add_multiple(volts, share, way_);
      if (next == nullptr) return End::arrived;
      if (stops) return End::goes_on;
      for (Watched& own : gates_) own.room -= share * own.approach;
      for (double& rest : way_) rest *= 1 - share;
      if (turn > 4 * turns_a_factorization || !turn_at(*next)) return End::failed;
    }
  }

  std::vector<double> volts;

 private:
  struct Watched {
    const Gate* gate;
    double side = 0;      // 1 while it is closed, and -1 while it is open.
    double room = 0;      // Until it switches, in volts.
    double approach = 0;  // Over the rest of the way.
  };
  // The inverse has lost `response` times `weight` times that gate's control.
  struct Update {
    const Gate* gate;
    double weight;
    std::vector<double> response;
  };

  std::pair<double, Watched*> first_in_the_way() {
    std::pair<double, Watched*> first = {1, nullptr};
    for (Watched& own : gates_) {
      own.approach = -own.side * change_of(*own.gate, way_);
      if (own.room < first.first * own.approach && own.approach > 0)
        first = {std::max(own.room, 0.0) / own.approach, &own};
    }
    return first;
  }

  bool turn_at(Watched& own) {
    const Gate& gate = *own.gate;
    std::vector<double> response(volts.size());
    for (const auto& [node, amps] : {std::pair(gate.branch.from, 1), {gate.branch.to, -1}}) {
      if (system_.network().held[node] == 0) response[node] += amps;
    }
    if (!system_.solve(rate_, response)) return false;
    for (const Update& update : updates_)
      add_multiple(response, -update.weight * change_of(*update.gate, response), update.response);
    own.side = -own.side;
    own.room = 0;
    const double siemens = own.side * gate.branch.siemens;
    // This is the ratio of the determinants. Where it is not positive, the path folds back.
    const double ratio = 1 + siemens * change_of(gate, response);
    if (!(ratio > 0)) return false;
    add_multiple(way_, -siemens / ratio * change_of(gate, way_), response);
    updates_.push_back({&gate, siemens / ratio, std::move(response)});
    return true;
  }

  NodalSystem& system_;
  double rate_;
  const std::vector<double>& history_;
  std::vector<Watched> gates_;
  std::vector<double> way_;  // From here to Newton's point.
  std::vector<Update> updates_;
};

}  // namespace

std::optional<std::vector<double>> follow_gates(NodalSystem& system, double rate,
                                                const std::vector<double>& volts) {
  const Network& network = system.network();
  const auto is_continuous = [](const Gate& gate) { return is_hinge(gate) || is_follower(gate); };
  if (!network.curves.empty() || !std::ranges::all_of(network.gates, is_continuous))
    return std::nullopt;
  Path path(system, rate, volts);
  for (int round = 0; round < most_factorizations; ++round) {
    const Path::End end = path.advance();
    if (end == Path::End::arrived) return std::move(path.volts);
    if (end == Path::End::failed) break;
  }
  return std::nullopt;
}

}  // namespace lpcircuit
