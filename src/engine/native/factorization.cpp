#include "engine/native/factorization.h"

#include "base/ensure.h"
#include "base/time_limit.h"

namespace lpcircuit {
namespace {

// Ground stands for every held node, whatever its entry holds.
double across(std::span<const double> volts, Node plus, Node minus) {
  return (plus == ground ? 0 : volts[plus]) - (minus == ground ? 0 : volts[minus]);
}

}  // namespace

bool Factorization::renew(SparseLu& lu, std::span<const double> g, std::span<const double> c,
                          double rate) {
  TimeLimit::check();
  updates_.clear();
  has_changed_sign_ = false;
  return lu.factor(g, c, rate, factors_);
}

LPCIRCUIT_VECTORIZED void Factorization::apply(size_t update, std::span<double> solved) const {
  const auto& [plus, minus, weight] = updates_[update];
  const double amps = weight * across(solved, plus, minus);
  const std::vector<double>& response = responses_[update];
  for (size_t node = 0; node < response.size(); ++node) solved[node] -= amps * response[node];
}

double Factorization::add(SparseLu& lu, const Branch& branch) {
  if (responses_.size() == updates_.size()) responses_.emplace_back();
  std::vector<double>& response = responses_[updates_.size()];
  response.assign(lu.pattern().starts.size() - 1, 0);
  response[branch.from] += 1;
  response[branch.to] -= 1;
  response[ground] = 0;
  solve(lu, response);
  const double ratio = 1 + branch.siemens * across(response, branch.plus, branch.minus);
  updates_.push_back({branch.plus, branch.minus, branch.siemens / ratio});
  has_changed_sign_ ^= ratio < 0;
  return ratio;
}

bool Factorization::is_worn(const SparseLu& lu) const {
  constexpr double nodes_a_product = 4;
  return static_cast<double>(updates_.size() * lu.pattern().starts.size()) >
         nodes_a_product * lu.solving_work();
}

void Factorization::solve(SparseLu& lu, std::span<double> vector) const {
  lu.solve(factors_, vector);
  for (size_t k = 0; k < updates_.size(); ++k) apply(k, vector);
}

void Factorization::solve_transposed(SparseLu& lu, std::span<double> vector) const {
  ensure(updates_.empty(), "factors without updates");
  lu.solve_transposed(factors_, vector);
}

}  // namespace lpcircuit
