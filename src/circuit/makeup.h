// What a circuit's active parts are made of, and so what can be asked of them.
#pragma once

#include "lpcircuit/design.h"

namespace lpcircuit {

class Makeup {
 public:
  enum Kind {
    own_models,
    vendor_model,
    transistors,    // The precise cells, or a chip that a user has edited.
    twinned_cells,  // The fast cells, for which our models have the measured figures.
    foreign_parts,  // Our models, in a netlist to which a user has added what we cannot read.
    schematic,      // A board's real diodes and chips. Its twin of our models has been judged.
  };

  Makeup(Kind kind = own_models) : kind_(kind) {}  // NOLINT(google-explicit-constructor)
  Makeup(Level level, const PartSet& parts)
      : kind_(level == Level::transistor ? (parts.chip ? twinned_cells : transistors)
              : level == Level::behavioral && !parts.vendor.file.empty() ? vendor_model
                                                                         : own_models) {}
  explicit Makeup(const CompileOptions& options) : Makeup(options.level, options.parts) {}

  bool operator==(const Makeup&) const = default;

  [[nodiscard]] bool has_twins() const { return kind_ == twinned_cells; }
  [[nodiscard]] bool runs_natively() const { return kind_ == own_models || has_twins(); }
  // For stability, noise and sensitivity, and for what the rails do to an equilibrium.
  [[nodiscard]] bool has_linear_model() const { return runs_natively(); }
  [[nodiscard]] bool is_stability_checked() const {
    return has_linear_model() || kind_ == schematic;
  }
  // Test benches find its figures, and the design step works on our models with those.
  [[nodiscard]] bool is_measured() const { return kind_ == vendor_model || is_chip(); }
  // It has supply pins of its own, any resistance that it needs, and no diodes.
  [[nodiscard]] bool is_chip() const { return kind_ == transistors || has_twins(); }

 private:
  Kind kind_;
};

}  // namespace lpcircuit
