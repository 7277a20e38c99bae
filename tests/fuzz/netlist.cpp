// What lpcircuit writes and reads again: netlists, shards and checkpoints. Nothing is solved.
#include "compile/netlist.h"

#include <fmt/core.h>

#include "harness.h"
#include "json/study_json.h"
#include "lpcircuit/report.h"
#include "read/file_text.h"
#include "spice/text.h"
#include "yield/checkpoint.h"

namespace lpcircuit::fuzzing {
namespace {

// No mutation would get past the manifest's hash.
std::string with_valid_hash(const std::string& text) {
  Hash hash;
  for (const auto& [number, line] : all_lines(text)) {
    if (line.starts_with("* @") && first_word(line.substr(3)) != "end") hash.add(line);
  }
  return fmt::format("{}\n* @end \"{:016x}\"\n", text, hash.value);
}

void read_as_netlist(const std::string& text) {
  // An include must not lead out of the scratch folder.
  if (text.find('/') != std::string::npos) return;
  static const std::string library =
      scratch_file("models", ".lib fast\n.lib models slow\n.endl\n.include parts\n");
  static const std::string parts = scratch_file("parts", "Rload x1 0 1k\n");
  Design design;
  read_netlist(with_valid_hash(text), scratch_file("top", text), design);
  check(design.problem);
}

void read_as_shard(const std::string& bytes) {
  merge({read_shard(scratch_file("shard", bytes)).study}, {"shard"});
}

void read_as_checkpoint(const std::string& lines) {
  const Study study{.columns = {"x", "y"}};
  const nlohmann::ordered_json head = {{"lpcircuit_checkpoint", 1},
                                       {"study", identity_json(study)}};
  const Checkpoint checkpoint(scratch_file("checkpoint", head.dump() + '\n' + lines), study);
}

void read_stored_file(const std::string& bytes) {
  const std::string text = decode(bytes, "input").text;
  if (text.starts_with('{')) return read_as_shard(bytes);
  if (text.starts_with('[')) return read_as_checkpoint(text);
  read_as_netlist(text);
}

const Target netlist_target("netlist", read_stored_file);

}  // namespace
}  // namespace lpcircuit::fuzzing
