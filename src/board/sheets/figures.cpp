// A figure is drawn around an amplifier, a connector or a node. Parts lie in rows, which a
// vertical wire joins: inputs branch off to the left, and feedback runs across above and below.
#include <algorithm>
#include <array>
#include <set>

#include "base/ensure.h"
#include "base/ranges.h"
#include "board/sheets/drawing.h"

namespace lpcircuit::board {
namespace {

using Shape = Unit::Shape;

constexpr double pitch = 3;  // Of the rows.
constexpr double cell = 5;   // The length of a part with its wire.

// An element in a row, entered at one of its first two pins.
struct Link {
  int element;
  size_t entry;
};
using Chain = std::vector<Link>;

class Figures {
 public:
  Figures(const Assembly& assembly, int block) : all_(assembly), pins_on_(assembly.nets.size()) {
    std::map<Node, int> driver, first;  // The blocks, by net.
    for (int k = 0; k < std::ssize(all_.elements); ++k) {
      const int its_block = all_.elements[k].block;
      const Shape shape = unit(k).shape;
      if (its_block == block) open_.insert(k);
      for (size_t pin = 0; pin < unit(k).pins.size(); ++pin) ++pins_on_[net(k, pin)];
      if (shape == Shape::point) test_points_[net(k, 0)] = k;
      if (shape == Shape::amplifier) {
        inputs_.insert({net(k, 0), net(k, 1)});
        driver[net(k, 2)] = its_block;
      }
      for (size_t pin = 0; pin < 2 && shape == Shape::in_line; ++pin) {
        if (drives_through({k, pin})) driver[net(k, 1 - pin)] = its_block;
        first.try_emplace(net(k, pin), its_block);
      }
    }
    // A test point goes with the amplifier that drives its node, or else with the first block that
    // touches the node.
    std::erase_if(test_points_, [&](const auto& point) {
      return (driver.contains(point.first) ? driver : first)[point.first] != block;
    });
    for (const auto& [node, point] : test_points_) {
      if (!driver.contains(node)) homes_.push_back(node);
    }
  }

  std::vector<Drawing> draw() && {
    for (const int k : std::set(open_)) {
      const Shape shape = unit(k).shape;
      if (shape == Shape::in_line) continue;
      start();
      if (shape == Shape::amplifier) draw_amplifier(k);
      if (shape == Shape::supply) draw_supply(k);
      if (shape == Shape::box) draw_box(k);
      if (shape == Shape::bare) place(k, {}, false, {0, -1.2}, {0, 1.2}, Align::centre);
    }
    for (const Node home : homes_) draw_node(home);
    while (!open_.empty()) draw_node(busiest_net());
    return std::move(figures_);
  }

 private:
  [[nodiscard]] Node net(int element, size_t pin) const {
    return all_.net_of(all_.elements[element], pin);
  }
  [[nodiscard]] Node far_end(const Link& link) const { return net(link.element, 1 - link.entry); }
  [[nodiscard]] const Unit& unit(int element) const { return all_.unit_of(all_.elements[element]); }
  [[nodiscard]] bool has_control(int element) const { return unit(element).pins.size() > 2; }
  // Such a net is never drawn as part of another's wiring.
  [[nodiscard]] bool is_driven(Node node) const {
    return all_.is_power(node) || all_.nets[node].is_signal;
  }

  // Whether it is the diode or the resistor between an op-amp and the signal that it drives.
  [[nodiscard]] bool drives_through(const Link& link) const {
    return all_.nets[net(link.element, link.entry)].drives == far_end(link);
  }

  // The elements not yet drawn that have an end on the net.
  [[nodiscard]] std::vector<Link> links_on(Node node) const {
    std::vector<Link> links;
    for (const int k : open_) {
      if (unit(k).shape != Shape::in_line) continue;
      if (net(k, 0) == node || net(k, 1) == node) links.push_back({k, net(k, 0) == node ? 0U : 1U});
    }
    return links;
  }

  [[nodiscard]] Node busiest_net() const {
    Node busiest = net(*open_.begin(), 0);
    const auto rank = [&](Node node) {
      return std::pair(!all_.is_power(node), links_on(node).size());
    };
    for (const int k : open_) {
      for (const Node node : {net(k, 0), net(k, 1)}) {
        if (rank(node) > rank(busiest)) busiest = node;
      }
    }
    return busiest;
  }

  // On through every joint of just two elements.
  [[nodiscard]] Chain chain_from(const Link& first) const {
    Chain chain = {first};
    for (Node node; !is_driven(node = far_end(chain.back()));) {
      const std::vector<Link> links = links_on(node);
      if (pins_on_[node] != 2 || links.size() != 2) break;
      chain.push_back(links[links[0].element == chain.back().element ? 1 : 0]);
    }
    return chain;
  }

  void start() {
    figures_.emplace_back();
    reached_.clear();
  }
  Drawing& now() { return figures_.back(); }

  void wire(std::initializer_list<Point> points) {
    for (const Point* point = points.begin(); point + 1 != points.end(); ++point) {
      if (point[0] != point[1]) now().wires.emplace_back(point[0], point[1]);
      now().bounds.include(point[1]);
    }
  }

  void bus(double x, const std::set<double>& rows) {
    ensure(!rows.empty(), "a row for a bus to join");
    for (auto row = rows.begin(); std::next(row) != rows.end(); ++row)
      wire({{x, *row}, {x, *std::next(row)}});
  }

  void tag(Node node, Point at, bool leftward) {
    now().tags.push_back({node, at, leftward});
    const bool power = all_.is_power(node);
    const double length = power ? 1 : text_width(all_.nets[node].label) + 1.5;
    now().bounds.include(at + Point{leftward ? -length : length, node == all_.vcc ? -2 : -0.6});
    now().bounds.include(at + Point{0, node == all_.vee ? 2.0 : 1.0});
  }

  // At the end of a part's pin, where a supply's symbol would touch the part.
  void tag_pin(Node node, Point pin, bool leftward) {
    const Point end = pin + Point{leftward ? -1.0 : 1.0, 0};
    wire({pin, end});
    tag(node, end, leftward);
  }

  void place(int element, Point at, bool mirrored, Point name, Point value, Align align) {
    const Placed& placed =
        now().symbols.emplace_back(Placed{element, at, mirrored, at + name, at + value, align});
    open_.erase(element);
    const Element& own = all_.elements[element];
    for (const Pin& pin : unit(element).pins) now().bounds.include(pin_at(placed, pin));
    const double width =
        text_width(unit(element).shape == Shape::point ? all_.name_of(own)
                                                       : all_.components[own.component].value);
    const double left = align == Align::left ? 0 : align == Align::centre ? -width / 2 : -width;
    now().bounds.include(placed.name_at + Point{left, -0.5});
    now().bounds.include(placed.value_at + Point{left + width, 0.5});
  }

  // From `at`, to the left or to the right. Returns where it ends.
  Point draw_chain(const Chain& chain, Point at, double way) {
    for (const auto& [element, entry] : chain) {
      const Point centre = at + Point{3 * way, 0};
      wire({at, at + Point{way, 0}});
      const bool controlled = has_control(element);
      place(element, centre, (entry == 0) != (way > 0), {0, controlled ? -2.1 : -1},
            {0, controlled ? -1.3 : 1.05}, Align::centre);
      if (controlled) tag_pin(net(element, 2), centre + Point{0, 2}, way < 0);
      at = centre + Point{2 * way, 0};
    }
    return at;
  }

  [[nodiscard]] double extra_height(const Chain& chain) const {
    const auto is_controlled = [&](const Link& link) { return has_control(link.element); };
    return std::ranges::any_of(chain, is_controlled) ? 2 : 0;
  }

  // All that is left on the node branches off to the left, in rows from `at` up or down. A node
  // that has more than `joined` other pins gets a label. Returns the next free row.
  double draw_branches(Node node, Point at, double way, int joined, std::set<double> rows = {}) {
    const std::vector<Link> links = links_on(node);
    reached_.insert(node);
    double y = at.y;
    int drawn = 0;
    for (const Link& link : links) {
      if (!open_.contains(link.element)) continue;
      const Chain chain = chain_from(link);
      const double extra = extra_height(chain);
      if (way < 0 && drawn > 0) y -= extra;
      ++drawn;
      rows.insert(y);
      const Point end = draw_chain(chain, {at.x, y}, -1);
      const Node far = far_end(chain.back());
      double next = y + way * (pitch + (way > 0 ? extra : extra / 2));
      if (is_twig(far)) {
        // A control's label needs room beside the next wire.
        const Point fork = end + Point{extra > 0 ? -8.0 : -1.0, 0};
        wire({end, fork});
        const double after = draw_branches(far, fork, way, 1, {y});
        next = way < 0 ? std::min(next, after) : std::max(next, after);
      } else {
        tag_pin(far, end, /*leftward=*/true);
      }
      y = next;
    }
    if (joined >= 0 && joined + drawn < pins_on_[node]) {
      rows.insert(y);
      tag_pin(node, {at.x, y}, /*leftward=*/true);
      y += way * pitch;
    }
    if (!rows.empty()) bus(at.x, rows);
    return y;
  }

  // Whether the wiring beyond the node belongs in this figure.
  [[nodiscard]] bool is_twig(Node node) const {
    if (is_driven(node) || reached_.contains(node)) return false;
    const auto own = std::ssize(links_on(node));
    return own > 0 && own + (inputs_.contains(node) ? 2 : 1) >= pins_on_[node];
  }

  // The wire from `at` to the node's label, with its test point.
  void finish_output(Node node, Point at) {
    if (const auto point = test_points_.find(node); point != test_points_.end()) {
      wire({at, at + Point{2, 0}});
      at.x += 2;
      place(point->second, at, false, {0, -2}, {0, -2}, Align::centre);
      test_points_.erase(point);
    }
    wire({at, at + Point{2, 0}});
    tag(node, at + Point{2, 0}, /*leftward=*/false);
  }

  struct Loop {
    Chain chain;
    bool to_drive;
  };

  // Takes the chains from an input to `drive`, and then those to `out`.
  std::vector<Loop> take_loops(Node input, Node drive, Node out) {
    std::vector<Loop> loops;
    if (is_driven(input)) return loops;
    for (const Node to : {drive, out}) {
      for (const Link& link : links_on(input)) {
        const Chain chain = chain_from(link);
        if (far_end(chain.back()) != to || !open_.contains(link.element)) continue;
        for (const Link& taken : chain) open_.erase(taken.element);
        loops.push_back({chain, to != out});
      }
    }
    return loops;
  }

  std::optional<Link> take_series_element(Node drive) {
    for (const Link& link : links_on(drive)) {
      if (!drives_through(link)) continue;
      open_.erase(link.element);
      return link;
    }
    return std::nullopt;
  }

  void draw_amplifier(int element) {
    constexpr double left = -5;
    const Node plus = net(element, 0), minus = net(element, 1), drive = net(element, 2);
    place(element, {}, false, {0, 1.9}, {0, 2.8}, Align::left);
    const std::optional<Link> series = take_series_element(drive);
    const Node out = series ? far_end(*series) : drive;
    reached_.insert({plus, minus});
    const std::array loops = {take_loops(minus, drive, out), take_loops(plus, drive, out)};

    double drive_x = 4, out_x = 4;
    for (const std::vector<Loop>& side : loops) {
      for (const auto& [chain, to_drive] : side) {
        double& x = to_drive ? drive_x : out_x;
        raise_to(x, left + cell * static_cast<double>(chain.size()) + 1 + 2 * extra_height(chain));
      }
    }
    raise_to(out_x, series ? drive_x + cell + 1 : 8);
    std::array<std::set<double>, 2> rows = {{{-1}, {1}}};
    std::set<double> drive_rows = {0}, out_rows = {0};
    for (const size_t side : {0, 1}) {
      double y = side == 0 ? -1 : 2;
      for (const auto& [chain, to_drive] : loops[side]) {
        y += side == 0 ? -pitch - extra_height(chain) : pitch;
        wire({draw_chain(chain, {left, y}, 1), {to_drive ? drive_x : out_x, y}});
        rows[side].insert(y);
        (to_drive ? drive_rows : out_rows).insert(y);
        y -= extra_height(chain) / 2;
      }
    }
    wire({{3, 0}, {series ? drive_x : out_x, 0}});
    if (series) {
      wire({draw_chain({*series}, {drive_x, 0}, 1), {out_x, 0}});
      bus(drive_x, drive_rows);
    }

    int on_out = static_cast<int>(out_rows.size());
    if (minus == out) {
      wire({{-3, -1}, {-4, -1}, {-4, -3}, {out_x, -3}});
      out_rows.insert(-3);
      ++on_out;
    } else {
      draw_input(minus, {left, -1}, -1, loops[0].size(), rows[0]);
    }
    draw_input(plus, {left, 2}, 1, loops[1].size(), rows[1]);
    double y = 0;
    for (const Link& link : links_on(out)) {
      const Chain chain = chain_from(link);
      const Node far = far_end(chain.back());
      if (!all_.is_power(far) && !all_.nets[far].is_rest_level) continue;
      out_rows.insert(y += far == all_.vcc ? pitch + 1 : pitch);
      tag_pin(far, draw_chain(chain, {out_x, y}, 1), /*leftward=*/false);
      ++on_out;
    }
    bus(out_x, out_rows);
    if (on_out < pins_on_[out]) finish_output(out, {out_x, 0});
  }

  // `way` is up for the minus input, and down for the plus input.
  void draw_input(Node node, Point at, double way, size_t loops, const std::set<double>& rows) {
    const Point pin = {-3, way};
    if (node == ground) {
      wire({pin, {-4, way}, {-4, 2}});
      tag(node, {-4, 2}, true);
    } else if (loops == 0 && (all_.nets[node].is_signal || links_on(node).empty())) {
      tag_pin(node, pin, /*leftward=*/true);
    } else {
      wire({pin, {at.x, way}});
      const std::vector<Link> links = links_on(node);
      // A switch's control hangs below its row and its name stands above it, where the other
      // input's wiring is.
      if (!links.empty() && has_control(links[0].element)) at.y += way < 0 ? -pitch : 1;
      draw_branches(node, at, way, static_cast<int>(loops) + 1, rows);
    }
  }

  void draw_supply(int element) {
    const bool has_joined_pins = unit(element).pins.size() > 3;
    const double left = has_joined_pins ? -3.5 : -1.5;
    place(element, {}, false, {left, -0.5}, {left, 0.5}, Align::right);
    if (has_joined_pins) wire({{-2, -1}, {-3, -1}, {-3, 1}, {-2, 1}});
    const Element& own = all_.elements[element];
    ensure(own.companions.size() == 2, "a capacitor on each supply of a chip");
    for (const size_t side : {0, 1}) {
      const double way = side == 0 ? -1 : 1;
      wire({{0, 3 * way}, {0, 4 * way}, {0, 5 * way}});
      tag(net(element, side), {0, 5 * way}, false);
      tag_pin(ground, draw_chain({{own.companions[side], 0}}, {0, 4 * way}, 1), false);
    }
    if (unit(element).pins.size() >= 3) tag_pin(ground, {3, 0}, /*leftward=*/false);
  }

  // A label above a wire that runs to the left from `at`. Returns where the wire goes on.
  Point label_in_passing(Node node, Point at) {
    const Point foot = at + Point{-1, 0};
    const Point end = foot + Point{-std::ceil(text_width(all_.nets[node].label)) - 1, 0};
    wire({at, foot, end});
    wire({foot, foot + Point{0, -1}});
    tag(node, foot + Point{0, -1}, /*leftward=*/true);
    return end;
  }

  void draw_box(int element) {
    place(element, {}, false, {0, -2.6}, {0, -1.7}, Align::left);
    const Element& own = all_.elements[element];
    const std::vector<Pin>& pins = all_.unit_of(own).pins;
    for (size_t k = 0; k < pins.size(); ++k) {
      const Node node = net(element, k);
      now().bounds.include(pins[k].at + Point{6, 1});
      const std::vector<Link> links = links_on(node);
      if (is_driven(node) || pins_on_[node] != 2 || links.size() != 1) {
        tag_pin(node, pins[k].at, /*leftward=*/true);
        continue;
      }
      Point at = pins[k].at;
      if (all_.nets[node].is_pin) at = label_in_passing(node, at);
      const Chain chain = chain_from(links[0]);
      tag_pin(far_end(chain.back()), draw_chain(chain, at, -1), /*leftward=*/true);
    }
    for (const auto& [number, words] : all_.components[own.component].remarks) {
      const Point at = {2, pins[number - 1].at.y};
      now().texts.push_back({words, at});
      now().bounds.include(at + Point{text_width(words), 0});
    }
  }

  void draw_node(Node node) {
    start();
    if (!all_.is_power(node)) {
      draw_branches(node, {}, 1, -1);
      return finish_output(node, {});
    }
    const Chain chain = {links_on(node).front()};
    tag_pin(far_end(chain[0]), draw_chain(chain, {}, 1), false);
    tag(node, {}, true);
  }

  const Assembly& all_;
  std::vector<int> pins_on_;  // By net.
  std::map<Node, int> test_points_;
  std::set<Node> inputs_;  // Of amplifiers.
  std::vector<Node> homes_;
  std::set<int> open_;      // The block's elements that are not yet drawn.
  std::set<Node> reached_;  // By the present figure.
  std::vector<Drawing> figures_;
};

}  // namespace

std::vector<Drawing> draw_figures(const Assembly& assembly, int block) {
  return Figures(assembly, block).draw();
}

}  // namespace lpcircuit::board
