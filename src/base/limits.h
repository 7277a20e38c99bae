// How large a file and a problem may be. docs/reference/commands.md lists these with the other
// limits.
#pragma once

#include <string>
#include <string_view>

namespace lpcircuit {

struct SizeLimit {
  size_t most;
  std::string_view what;  // In the plural, as it follows the number in a message.

  // Throws InputError if the count is above the limit.
  void require(size_t count, const std::string& file, int line = 0) const {
    if (count > most) refuse(file, line);
  }
  [[noreturn]] void refuse(const std::string& file, int line = 0) const;
};

namespace limits {

inline constexpr SizeLimit file_bytes{1 << 30, "bytes (1 GiB) in a file, after unzipping"};
inline constexpr SizeLimit line_bytes{64 << 20, "bytes (64 MiB) in a line"};
inline constexpr SizeLimit lines{50'000'000, "lines in a file"};
inline constexpr SizeLimit lp_tokens{50'000'000, "names, numbers and signs in LP format"};
inline constexpr SizeLimit toml_bytes{32 << 20, "bytes (32 MiB) in a TOML file"};
inline constexpr SizeLimit toml_depth{64, "levels of nesting in TOML"};
inline constexpr SizeLimit include_depth{32, "levels of nested includes"};
inline constexpr SizeLimit includes{100'000, "includes in a netlist"};
inline constexpr SizeLimit included_bytes{1 << 30, "bytes (1 GiB) in the files of a netlist"};
inline constexpr SizeLimit columns{1'000'000, "columns"};
inline constexpr SizeLimit rows{1'000'000, "rows"};
inline constexpr SizeLimit nonzeros{10'000'000, "nonzeros"};
inline constexpr SizeLimit resistive_pairs{
    5'000'000, "pairs of terms in the resistive circuit; try --topology primal-dual"};
inline constexpr SizeLimit splitting_rows{
    600, "rows and bounded columns in the splitting circuit; try --topology primal-dual"};
inline constexpr SizeLimit splitting_columns{
    600, "columns in the splitting circuit; try --topology primal-dual"};
inline constexpr SizeLimit horizon_rows{rows.most, "rows over the horizon; shorten it"};
inline constexpr SizeLimit horizon_terms{nonzeros.most, "terms over the horizon; shorten it"};

}  // namespace limits
}  // namespace lpcircuit
