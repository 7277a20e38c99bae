// Adds components to an assembly, numbers them, and fills their chips.
#pragma once

#include <span>

#include "board/assembly/assembly.h"

namespace lpcircuit::board {

class AssemblyBuilder {
 public:
  explicit AssemblyBuilder(const Design& design);  // Keeps it. Starts with its nodes and blocks.

  [[nodiscard]] const PartSet& parts() const { return parts_; }

  Node add_net(const std::string& node);
  Node add_signal(const std::string& node);
  // What is added from now on is drawn in it.
  void start_block(std::string title, Section section);

  // A component of one unit, with its nets in the order of the unit's pins. Returns its element.
  int add_single(const Symbol& symbol, Component component, const std::vector<Node>& nets);
  // Takes the next free unit of such a chip, or a new chip.
  void add_unit(const Symbol& symbol, const Component& component, const std::vector<Node>& nets);

  int add_resistor(Node a, Node b, double ohms, double tolerance = plain_tolerance);
  void add_diode(Node anode, Node cathode);
  void add_signal_capacitor(Node a, Node b, double farads);
  int add_supply_capacitor(Node rail, double farads);

  void add_header(const Symbol& symbol, Component header, std::span<const Terminal> terminals);

  // Gives each chip its supplies, and ties off its spare units.
  void finish_chips();

  Assembly all;
  int block = 0;

 private:
  int add_component(const Symbol& symbol, Component component);
  int connect(int component, int unit, const std::vector<Node>& nets);
  int add_capacitor(Node a, Node b, double farads, const CapacitorArticle& bought);

  const Problem& problem_;
  const PartSet& parts_;
  std::map<std::string, int> counts_;                      // By prefix.
  std::map<std::string, std::pair<int, int>> open_chips_;  // By symbol: the chip, its used units.
  std::vector<int> chips_;
};

Component semiconductor(const std::string& name, const char* model);

// The user's name as a plain word in lower case, for a label.
std::string plain_word(std::string name);

// Moves the resistors that make up a dense circuit's matrix to a block of their own, and lists them
// in the assembly's matrix.
void gather_matrix(AssemblyBuilder& builder, const Deck& deck,
                   const std::map<const Part*, int>& elements);

// The connectors, the power's way in, the test points and the mounting holes.
void add_fittings(const Fittings& fittings, AssemblyBuilder& builder);

// Timers for the two phases, and returns the pins that show them. Or else the pins that take them.
std::vector<Terminal> add_clock(const Clock& clock, AssemblyBuilder& builder);

}  // namespace lpcircuit::board
