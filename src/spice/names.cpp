#include "spice/names.h"

#include <charconv>

namespace lpcircuit {
namespace {

Role parse_first_word(const std::string& word) {
  static const std::map<std::string, Purpose> purposes = {
      {"load", Purpose::load},     {"damping", Purpose::damping},
      {"damper", Purpose::rough},  {"invin", Purpose::rough},
      {"invback", Purpose::rough}, {"top", Purpose::rough},
      {"bottom", Purpose::rough},  {"level", Purpose::rest_level},
      {"supply", Purpose::supply}, {"comparator", Purpose::comparator}};
  const auto found = purposes.find(word);
  Role role(word, found == purposes.end() ? Purpose::plain : found->second);
  role.in_inverter = word.starts_with("inv");
  role.is_feedback = word == "feedback";
  return role;
}

// `suffix` begins with its underscore.
Role with_suffix(const Role& role, const std::string& suffix) {
  if (suffix == "_b") return role.second_of_its_pair();
  if (suffix == "_g") return role.piece_of_it(suffix, Piece::tee_shunt);
  if (suffix == "_t") return role.piece_of_it(suffix, Piece::tee_arm);
  if (suffix == "_ref" || suffix.starts_with("_piece")) return role.piece_of_it(suffix, role.piece);
  if (suffix == "_series") return role.beside(suffix, Purpose::output_series);
  return role.beside(suffix, suffix == "_snub" ? Purpose::rough : Purpose::plain);
}

}  // namespace

BlockId parse_block_id(std::string_view name) {
  name = name.substr(0, name.find('_'));
  const size_t letters = std::min(name.find_first_of("0123456789"), name.size());
  const auto kind = static_cast<BlockId::Kind>(
      std::ranges::find(BlockId::prefixes, name.substr(0, letters)) - BlockId::prefixes.begin());
  BlockId unknown{std::string(name)};
  if (kind >= BlockId::Kind::cost_drive)
    return kind != BlockId::Kind::other && letters == name.size() ? BlockId(kind) : unknown;
  int number = 0;
  std::from_chars(name.begin() + letters, name.end(), number);
  BlockId id(kind, number - 1);
  if (number == 0 || !name.starts_with(id.name)) return unknown;
  std::string_view suffix = name.substr(id.name.size());
  if (suffix == "c") return id.helper(suffix, BlockId::Job::live_cost);
  if (suffix.starts_with('l') || suffix.starts_with('u')) {
    id = id.at(suffix[0] == 'l' ? BlockId::Bound::lower : BlockId::Bound::upper);
    suffix.remove_prefix(1);
  }
  if (suffix.empty()) return id;
  return id.helper(suffix, suffix == "r" ? BlockId::Job::readout : BlockId::Job::helper);
}

void parse_roles(Circuit& circuit) {
  std::map<std::string, int> blocks;
  for (const Block& block : circuit.blocks) blocks.emplace(block.id.name, blocks.size());
  std::set<std::pair<int, int>> inverted_gains;  // Only a gain's first piece is at its source.
  for (Part& part : circuit.parts) {
    if (is_parasitic(circuit, part)) continue;
    const std::string text = part.role.text();
    Role role = parse_first_word(text.substr(0, text.find('_')));
    if (const auto* resistor = std::get_if<Resistor>(&part.device)) {
      if (blocks.contains(role.name)) role.from = blocks.at(role.name);
      const std::string inverted = role.name + "_n";
      const std::string& source = circuit.nodes[resistor->a];
      if (source == inverted || source.starts_with(inverted + "_copy"))
        inverted_gains.emplace(part.block, role.from);
      role.is_inverted = role.from >= 0 && inverted_gains.contains({part.block, role.from});
    }
    for (size_t start = role.name.size(); start < text.size(); start = role.text().size())
      role = with_suffix(role, text.substr(start, text.find('_', start + 1) - start));
    part.role = std::move(role);
  }
}

}  // namespace lpcircuit
