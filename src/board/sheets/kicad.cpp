// A board's files in the formats of KiCad 9.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/hash.h"
#include "base/random.h"
#include "board/sheets/drawing.h"
#include "spice/writer.h"

namespace lpcircuit::board {
namespace {

constexpr double grid_mm = 2.54;
// In steps of the grid: A3, and what its frame and its title block leave.
constexpr Point margin = {6, 6};
constexpr double sheet_width = 153, sheet_height = 91;
constexpr Point a4_room = {105, 57};
constexpr const char* library = "lpcircuit";

std::string mm(double steps) {
  return fmt::format("{:g}", std::round(steps * grid_mm * 1e3) / 1e3 + 0.0);
}
std::string mm(Point point) { return mm(point.x) + ' ' + mm(point.y); }
std::string in_symbol(Point point) { return mm({point.x, -point.y}); }  // There y runs up.

std::string in_quotes(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\' || c == '\n') result += '\\';
    result += c == '\n' ? 'n' : c;
  }
  return result + '"';
}

// The user's words on one line. KiCad would take a brace for markup or for a variable.
std::string plain(std::string_view words) {
  std::string text = comment_line(words).substr(2);
  text.pop_back();
  std::ranges::replace(text, '{', '(');
  std::ranges::replace(text, '}', ')');
  return in_quotes(text);
}

std::string effects(Align align, bool hidden = false, const char* font = "(size 1.27 1.27)") {
  constexpr std::array justify = {" (justify left)", "", " (justify right)"};  // By Align.
  return fmt::format("(effects (font {}){}{})", font, justify.at(static_cast<size_t>(align)),
                     hidden ? " (hide yes)" : "");
}

std::string property(std::string_view key, const std::string& quoted_value, Point at, Align align,
                     bool hidden) {
  return fmt::format("    (property \"{}\" {} (at {} 0) {})\n", key, quoted_value, mm(at),
                     effects(align, hidden));
}

std::string pin_text(const Pin& pin, bool hidden) {
  const int angle = pin.towards.x < 0 ? 180 : pin.towards.y < 0 ? 90 : pin.towards.y > 0 ? 270 : 0;
  return fmt::format(
      "      (pin {0} line (at {1} {2}) (length {3}){4} (name \"{5}\" {7}) (number \"{6}\" {7}))\n",
      pin.type, in_symbol(pin.at), angle, mm(std::abs(pin.towards.x + pin.towards.y)),
      hidden ? " (hide yes)" : "", pin.name, pin.number,
      effects(Align::centre, false, "(size 1.016 1.016)"));
}

// Chips and headers have them. The shape of a resistor, a diode or a pad says enough.
bool has_numbered_pins(const Symbol& symbol) {
  const Unit::Shape shape = symbol.units.back().shape;
  return shape == Unit::Shape::supply || shape == Unit::Shape::box;
}

std::string symbol_text(const Symbol& symbol, std::string_view scope) {
  const bool power = symbol.kind == Kind::supply_tag;
  const bool numbered = has_numbered_pins(symbol);
  std::string text = fmt::format(
      "  (symbol \"{}{}\" {}{}(pin_names (offset 0.254){}) (exclude_from_sim no) (in_bom yes) "
      "(on_board yes)\n",
      scope, symbol.name, power ? "(power) " : "", numbered ? "" : "(pin_numbers (hide yes)) ",
      power ? " (hide yes)" : "");
  text += property("Reference", in_quotes(symbol.prefix()), {0, 3}, Align::centre, power) +
          property("Value", in_quotes(symbol.name), {0, -3}, Align::centre, false) +
          property("Footprint", in_quotes(symbol.footprint), {}, Align::centre, true);
  for (size_t k = 0; k < symbol.units.size(); ++k) {
    text += fmt::format("    (symbol \"{}_{}_1\"\n", symbol.name, k + 1);
    for (const auto& [points, filled] : symbol.units[k].strokes) {
      text += "      (polyline (pts";
      for (const Point point : points) text += fmt::format(" (xy {})", in_symbol(point));
      text += fmt::format(") (stroke (width 0.2) (type default)) (fill (type {})))\n",
                          filled ? "background" : "none");
    }
    for (const Pin& pin : symbol.units[k].pins) text += pin_text(pin, false);
    // Inside the body of the last unit, where no wire runs.
    for (size_t n = 0; n < symbol.open_pins.size() && k + 1 == symbol.units.size(); ++n) {
      const Point at = {0.5, 0.5 * static_cast<double>(n) - 0.5};
      text += pin_text(
          {.number = symbol.open_pins[n], .name = "NC", .at = at, .type = "no_connect"}, true);
    }
    text += "    )\n";
  }
  return text + "  )\n";
}

class Writer {
 public:
  Writer(const Assembly& assembly, const Project& project)
      : all_(assembly), project_(project), symbols_(assembly.symbols) {
    for (const char* net : {"GND", "VCC", "VEE"}) symbols_.emplace(net, power_symbol(net));
  }

  std::vector<BoardFile> write() {
    std::vector<Sheet> sheets = draw_sheets(all_, sheet_width, sheet_height);
    std::vector<BoardFile> files = {{file_of(0), root_text(sheets)}};
    for (size_t k = 0; k < sheets.size(); ++k)
      files.push_back({file_of(k + 1), sheet_text(sheets[k], k + 1)});
    std::string symbols = "(kicad_symbol_lib (version 20241209) (generator \"lpcircuit\")\n";
    for (const auto& [name, symbol] : symbols_) symbols += symbol_text(symbol, "");
    files.push_back({fmt::format("{}.kicad_sym", library), symbols + ")\n"});
    files.push_back(
        {"sym-lib-table",
         fmt::format("(sym_lib_table (version 7)\n  (lib (name \"{0}\") (type \"KiCad\") "
                     "(uri \"${{KIPRJMOD}}/{0}.kicad_sym\") (options \"\") (descr \"\"))\n)\n",
                     library)});
    files.push_back({project_.name + ".lib", project_.models});
    files.push_back(
        {project_.name + ".kicad_pro",
         fmt::format("{{\n  \"meta\": {{\"filename\": \"{}.kicad_pro\", \"version\": 3}}\n}}\n",
                     project_.name)});
    return files;
  }

 private:
  [[nodiscard]] std::string file_of(size_t page) const {
    return fmt::format("{}{}.kicad_sch", project_.name,
                       page == 0 ? "" : fmt::format("-{}", page + 1));
  }

  // The same for the same thing, so that a changed board differs in few lines.
  [[nodiscard]] std::string uuid_of(const std::string& thing) const {
    Hash hash;
    hash.add(project_.name);
    hash.add(thing);
    Random random(hash.value);
    const std::string digits = fmt::format("{:016x}", random.bits());
    const std::string more = fmt::format("{:016x}", random.bits());
    return fmt::format("{}-{}-4{}-8{}-{}", digits.substr(0, 8), digits.substr(8, 4),
                       digits.substr(13), more.substr(0, 3), more.substr(4));
  }

  [[nodiscard]] std::string item(const char* kind, const std::string& body) const {
    return fmt::format("  ({} {} (uuid \"{}\"))\n", kind, body, uuid_of(path_ + kind + body));
  }

  // A small sheet is A4, and one that needs more than A3 gets a size of its own.
  [[nodiscard]] std::string head(size_t page, const std::string& subject, Point extent) const {
    const Point over = {std::max(0.0, extent.x - sheet_width),
                        std::max(0.0, extent.y - sheet_height)};
    return fmt::format(
        "(kicad_sch (version 20250114) (generator \"lpcircuit\") (uuid \"{}\") (paper {})\n"
        "  (title_block (title {}) (comment 1 {}))\n",
        uuid_of(file_of(page)),
        extent.x <= a4_room.x && extent.y <= a4_room.y ? "\"A4\""
        : over == Point()                              ? "\"A3\""
                          : fmt::format("\"User\" {} {}", std::ceil(420 + over.x * grid_mm),
                                        std::ceil(297 + over.y * grid_mm)),
        plain(project_.title), plain(subject));
  }

  [[nodiscard]] std::string graphics_text(const Drawing& drawing) const {
    std::string text;
    for (const Box& frame : drawing.frames) {
      text += item("rectangle", fmt::format("(start {}) (end {}) (stroke (width 0.15) (type dash)) "
                                            "(fill (type none))",
                                            mm(frame.low), mm(frame.high)));
    }
    for (const std::vector<Point>& line : drawing.lines) {
      std::string points;
      for (const Point point : line) points += fmt::format(" (xy {})", mm(point));
      text += item("polyline", fmt::format("(pts{}) (stroke (width 0.3) (type solid))", points));
    }
    for (const auto& [words, at, is_title] : drawing.texts) {
      text +=
          item("text", fmt::format("{} (exclude_from_sim yes) (at {} 0) {}", plain(words), mm(at),
                                   effects(Align::left, false,
                                           is_title ? "(size 1.778 1.778)" : "(size 1.27 1.27)")));
    }
    return text;
  }

  // The other sheets meet through global labels. The simulator's directives come last.
  std::string root_text(const std::vector<Sheet>& sheets) {
    const Overview overview = draw_overview(all_, sheets, project_.statement);
    Drawing drawing;
    drawing.add(overview.drawing, margin);
    std::string text = "  (lib_symbols)\n" + graphics_text(drawing);
    for (const auto& [k, box] : overview.sheets) {
      const Point at = box.low + margin;
      text += fmt::format(
          "  (sheet (at {}) (size {}) (stroke (width 0.2) (type solid)) (fill (color 0 0 0 0)) "
          "(uuid \"{}\")\n{}{}    (instances (project \"{}\" (path \"/{}\" (page \"{}\"))))\n  )\n",
          mm(at), mm({box.width(), box.height()}), uuid_of("sheet " + file_of(k + 1)),
          property("Sheetname", plain(sheets[k].title), at + Point{0.5, 1}, Align::left, false),
          property("Sheetfile", in_quotes(file_of(k + 1)), at + Point{0.5, 1}, Align::left, true),
          project_.name, uuid_of(file_of(0)), k + 2);
    }
    text += item("text", fmt::format("{} (exclude_from_sim no) (at {} 0) (effects (font (size 1.27 "
                                     "1.27)) (justify left top))",
                                     in_quotes(project_.analysis),
                                     mm({margin.x, drawing.bounds.high.y + 3})));
    const double directives =
        0.85 * static_cast<double>(std::ranges::count(project_.analysis, '\n'));
    return head(0, "Overview", overview.drawing.bounds.high + Point{0, directives - 6}) + text +
           "  (sheet_instances (path \"/\" (page \"1\")))\n)\n";
  }

  [[nodiscard]] std::string instance(const std::string& symbol, const std::string& reference,
                                     int unit, Point at, const std::string& flags,
                                     const std::string& fields) const {
    return fmt::format(
        "  (symbol (lib_id \"{}:{}\") (at {} 0) (unit {}) {} (dnp no) (uuid \"{}\")\n{}"
        "    (instances (project \"{}\" (path \"{}\" (reference \"{}\") (unit {}))))\n  )\n",
        library, symbol, mm(at), unit, flags, uuid_of(fmt::format("{}.{}", reference, unit)),
        fields, project_.name, path_, reference, unit);
  }

  [[nodiscard]] std::string component_text(const Placed& placed) const {
    const Element& element = all_.elements[placed.element];
    const Component& component = all_.components[element.component];
    const bool is_point = all_.unit_of(element).shape == Unit::Shape::point;
    std::string fields =
        property("Reference", in_quotes(component.reference), placed.name_at, placed.align, false) +
        property("Value", plain(component.value), placed.value_at, placed.align, is_point);
    const auto hide = [&](const char* key, const std::string& value) {
      if (!value.empty()) fields += property(key, plain(value), placed.at, Align::centre, true);
    };
    hide("Footprint", all_.symbol_of(component).footprint);
    hide("Tolerance", component.article.tolerance);
    hide("Rating", component.article.rating);
    hide("Manufacturer", component.article.maker);
    hide("MPN", component.article.part_number);
    if (!component.model.empty()) {
      std::vector<std::string> pins;
      for (const auto& [number, net] : component.nets)
        pins.push_back(fmt::format("{0}=p{0}", number));
      hide("Sim.Device", "SUBCKT");
      hide("Sim.Library", project_.name + ".lib");
      hide("Sim.Name", component.model);
      hide("Sim.Pins", fmt::to_string(fmt::join(pins, " ")));
    }
    return instance(
        component.symbol, component.reference, element.unit + 1, placed.at,
        fmt::format("{}(exclude_from_sim {}) (in_bom {}) (on_board yes)",
                    placed.mirrored ? "(mirror y) " : "", component.is_simulated() ? "no" : "yes",
                    all_.symbol_of(component).is_bought() ? "yes" : "no"),
        fields);
  }

  std::string tag_text(const Tag& tag) {
    const std::string& name = all_.nets[tag.net].label;
    if (!all_.is_power(tag.net)) {
      return item("global_label",
                  fmt::format("\"{}\" (shape {}) (at {} {}) {}", name,
                              tag.leftward ? "input" : "output", mm(tag.at), tag.leftward ? 180 : 0,
                              effects(tag.leftward ? Align::right : Align::left)));
    }
    const std::string reference = fmt::format("#PWR{:04}", ++powers_);
    const Point value_at = tag.at + Point{0, tag.net == all_.vcc ? -1.5 : 1.5};
    return instance(
        name, reference, 1, tag.at, "(exclude_from_sim no) (in_bom yes) (on_board yes)",
        property("Reference", in_quotes(reference), tag.at, Align::centre, true) +
            property("Value", in_quotes(name), value_at, Align::centre, tag.net == ground));
  }

  std::string sheet_text(const Sheet& sheet, size_t page) {
    path_ = "/" + uuid_of(file_of(0)) + "/" + uuid_of("sheet " + file_of(page));
    Drawing drawing;
    drawing.add(sheet.drawing, margin);
    std::string text = head(page, sheet.title, sheet.drawing.bounds.high) + "  (lib_symbols\n";
    std::set<std::string> used = {"GND", "VCC", "VEE"};
    for (const Placed& placed : drawing.symbols)
      used.insert(all_.components[all_.elements[placed.element].component].symbol);
    for (const std::string& name : used)
      text += symbol_text(symbols_.at(name), fmt::format("{}:", library));
    text += "  )\n" + graphics_text(drawing);
    for (const Point point : junctions_of(all_, drawing))
      text += item("junction", fmt::format("(at {}) (diameter 0) (color 0 0 0 0)", mm(point)));
    for (const auto& [from, to] : drawing.wires) {
      text += item("wire", fmt::format("(pts (xy {}) (xy {})) (stroke (width 0) (type default))",
                                       mm(from), mm(to)));
    }
    for (const Tag& tag : drawing.tags) text += tag_text(tag);
    for (const Placed& placed : drawing.symbols) text += component_text(placed);
    return text + ")\n";
  }

  const Assembly& all_;
  const Project& project_;
  std::map<std::string, Symbol> symbols_;
  std::string path_;  // Of the present sheet.
  int powers_ = 0;
};

}  // namespace

std::vector<BoardFile> kicad_files(const Assembly& assembly, const Project& project) {
  return Writer(assembly, project).write();
}

}  // namespace lpcircuit::board
