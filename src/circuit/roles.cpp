#include "circuit/roles.h"

namespace lpcircuit {

BlockId::BlockId(Kind kind, int index)
    : name(prefixes.at(static_cast<size_t>(kind))), kind(kind), index(index) {
  if (index >= 0) name += std::to_string(index + 1);
}

BlockId BlockId::at(Bound side) const {
  BlockId id = helper(side == Bound::lower ? "l" : "u");
  id.bound = side;
  return id;
}

BlockId BlockId::helper(std::string_view suffix, Job its_job) const {
  BlockId id = index >= 0 ? *this : BlockId(name);
  id.name += suffix;
  if (index >= 0) id.job = its_job;
  return id;
}

Role Role::feedback() {
  Role role("feedback");
  role.is_feedback = true;
  return role;
}

Role Role::gain_from(int block, const BlockId& id, bool inverted) {
  Role role(id.name);
  role.from = block;
  role.is_inverted = inverted;
  return role;
}

Role Role::of_inverter(std::string name, Purpose purpose) {
  Role role(std::move(name), purpose);
  role.in_inverter = true;
  return role;
}

Role Role::piece_of_it(std::string_view its_suffix, Piece where) const {
  Role role = *this;
  role.suffix += its_suffix;
  role.piece = where;
  role.purpose = Purpose::plain;
  return role;
}

Role Role::second_of_its_pair() const {
  Role role = piece_of_it("_b", piece);
  role.is_second_of_pair = true;
  return role;
}

Role Role::beside(std::string_view its_suffix, Purpose its_purpose) const {
  Role role(text() + std::string(its_suffix), its_purpose);
  role.in_inverter = in_inverter;
  return role;
}

}  // namespace lpcircuit
