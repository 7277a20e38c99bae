// The fast cells, as models/cells.toml has them.
#pragma once

#include <string>
#include <vector>

namespace lpcircuit {

enum class DeviceKind { nmos, pmos, resistor, capacitor };

// `rising` and `falling` are the rectifiers whose outputs take that direction.
enum class CellKind { amplifier, rising, falling, hold_switch, probe, bias };

struct CellPlan {
  struct Device {
    std::string name;
    DeviceKind kind;
    std::vector<std::string> nodes;
    double width, length;  // Of a transistor, in the process's unit.
    double value;          // Ohms or farads.
    int count;
    bool is_sized;  // The count is for each unit of the cell's size.
    bool compensates;
  };

  std::string name;
  std::vector<std::string> pins, shared_pins;
  std::vector<Device> devices;
};

const CellPlan& cell_plan(CellKind kind);

int cell_edition();

}  // namespace lpcircuit
