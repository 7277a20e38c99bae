// What can be seen of a failure, and where, before any other design is tried.
#pragma once

#include "simulate/verdict.h"

namespace lpcircuit {

struct Finding {
  Cause cause;
  std::string where;
  std::string words;
  std::string remedy = {};
};

// Keeps its references.
class Symptoms {
 public:
  Symptoms(const Design& design, const Judge& judge, const Run& run, const Verdict& verdict)
      : design_(design),
        deck_(testbench_of(design).deck),
        judge_(judge),
        run_(run),
        verdict_(verdict) {}

  [[nodiscard]] std::string liveliest_place() const;
  [[nodiscard]] std::optional<Finding> other_optimum() const;
  [[nodiscard]] Finding unstable() const;
  [[nodiscard]] Finding at_rail() const;
  [[nodiscard]] Finding off_target() const;

 private:
  [[nodiscard]] std::string place(const BlockId& id) const;

  const Design& design_;
  const Deck& deck_;
  const Judge& judge_;
  const Run& run_;
  const Verdict& verdict_;
};

}  // namespace lpcircuit
