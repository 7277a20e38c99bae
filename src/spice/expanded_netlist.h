// A netlist as ngspice gets it. We read the included files ourselves, so that ngspice opens no file
// of the user's, gets only what statement.h allows, and every line can be traced back to a file.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "lpcircuit/error.h"

namespace lpcircuit {

struct ExpandedNetlist {
  struct Card {
    std::string text = {};  // A whole statement.
    int file = 0;           // An index into `files`.
    int line = 0;
    // ngspice translates PSpice's dialect in included files only, so an include stays one. These
    // are its cards.
    std::vector<Card> included = {};

    static auto fields(auto& self) {
      return std::tie(self.text, self.file, self.line, self.included);
    }
  };

  std::vector<std::string> files = {};  // The netlist's own name comes first.
  std::vector<Card> cards = {};         // From the title on, without comments or ".end".
  bool pspice = false;

  static auto fields(auto& self) { return std::tie(self.files, self.cards, self.pspice); }

  // Turns the statements with this keyword into comments.
  void comment_out(std::string_view keyword);

  // ngspice's complaint, at the line of the file that it is about, as far as that can be told.
  [[nodiscard]] Diagnostic locate(std::span<const std::string> complaint) const;
};

// `file` names a netlist that the user has written in, and is empty for one of our own. Throws
// InputError as screen_netlist() does, for a section that a library lacks, and for a statement
// that is not allowed, unless it is in a subcircuit that nothing uses.
ExpandedNetlist expand_netlist(std::string_view netlist, const std::string& file, bool pspice);

}  // namespace lpcircuit
