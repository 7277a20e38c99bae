// The screen against simulator commands. An input is a netlist, then a line "%%", and then the file
// "models", which the netlist may include and which is also read as a vendor's library.
#include "spice/screen.h"

#include <algorithm>
#include <vector>

#include "harness.h"
#include "read/file_text.h"
#include "spice/expanded_netlist.h"
#include "spice/statement.h"
#include "spice/text.h"
#include "spice/vendor_model.h"

namespace lpcircuit::fuzzing {
namespace {

bool may_leave_scratch_folder(std::string_view text) {
  return std::ranges::any_of(all_lines(text), [](const SpiceLine& line) {
    const std::string lower = lower_case(line.text);
    const auto has = [&](const char* part) { return lower.find(part) != lower.npos; };
    return has("/") && (has(".inc") || has(".lib"));
  });
}

// The statements that ngspice would get, one a line.
std::string checked_statements(const std::vector<ExpandedNetlist::Card>& cards) {
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '#' && c != '`'; };
  std::string text;
  for (const ExpandedNetlist::Card& card : cards) {
    require(std::ranges::all_of(card.text, is_plain), "a card is not plain ASCII: " + card.text);
    require(!is_command(card.text) && !include_of(card.text, /*pspice=*/true),
            "a card is a command or an include: " + card.text);
    if (!card.text.starts_with('*')) {
      require(!objection_to(card.text), "a card is not allowed: " + card.text);
      text += card.text + '\n';
    }
    text += checked_statements(card.included);
  }
  return text;
}

// What our own runs rely on.
void check_expansion(std::string_view netlist, const std::string& file, bool pspice) {
  const std::string passed = checked_statements(expand_netlist(netlist, file, pspice).cards);
  require_accepted([&] {
    const std::string again =
        checked_statements(expand_netlist("title\n" + passed, file, pspice).cards);
    require(again == passed, "a second expansion changes\n" + passed + "into\n" + again);
  });
}

// What stock ngspice may get.
void check_screening(std::string_view netlist, const std::string& file, bool pspice) {
  const std::string passed = screen_netlist(netlist, file, pspice).text;
  require(all_lines(passed).size() == all_lines(netlist).size(), "the lines have moved");
  require_accepted([&] {
    const std::string again = screen_netlist(passed, file, pspice).text;
    require(again == passed, "a second screening changes\n" + passed + "into\n" + again);
  });
}

void check_vendor_model(const std::string& file) {
  const VendorModel model =
      read_vendor_model({.file = file, .subcircuit = "amp", .pins = {"plus", "minus", "out"}});
  require_accepted([&] { screen_netlist(model.text, file, model.pspice); });
}

void read_as_screen(const std::string& bytes) {
  constexpr std::string_view divider = "\n%%\n";
  const size_t end = bytes.find(divider);
  const std::string netlist = bytes.substr(0, end);
  const std::string models = end == bytes.npos ? "" : bytes.substr(end + divider.size());
  if (may_leave_scratch_folder(bytes) || may_leave_scratch_folder(decode(models, "models").text))
    return;
  const std::string file = scratch_file("models", models);
  attempt([&] { check_vendor_model(file); });
  attempt([&] { check_screening(netlist, file, /*pspice=*/true); });
  attempt([&] { check_screening(netlist, file, /*pspice=*/false); });
  attempt([&] { check_expansion(netlist, file, /*pspice=*/true); });
  check_expansion(netlist, file, /*pspice=*/false);
}

const Target screen_target("screen", read_as_screen);

}  // namespace
}  // namespace lpcircuit::fuzzing
