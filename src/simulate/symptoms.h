// What can be seen of a failure, and where, before any other design is tried.
#pragma once

#include "report/advice.h"
#include "simulate/verdict.h"

namespace lpcircuit {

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
  [[nodiscard]] std::optional<Advice> other_optimum() const;
  [[nodiscard]] Advice unstable() const;
  [[nodiscard]] Advice at_rail() const;
  [[nodiscard]] Advice off_target() const;

 private:
  [[nodiscard]] std::string place(const BlockId& id) const;

  const Design& design_;
  const Deck& deck_;
  const Judge& judge_;
  const Run& run_;
  const Verdict& verdict_;
};

}  // namespace lpcircuit
