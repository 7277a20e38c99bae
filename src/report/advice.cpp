#include "report/advice.h"

#include <fmt/args.h>
#include <fmt/format.h>

#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

std::string fact_words(const Fact& fact) {
  fmt::dynamic_format_arg_store<fmt::format_context> figures;
  for (const auto& figure : fact.figures) {
    if (const auto* name = std::get_if<std::string>(&figure)) figures.push_back(*name);
    if (const auto* number = std::get_if<double>(&figure)) figures.push_back(*number);
    if (const auto* quantity = std::get_if<Fact::Quantity>(&figure))
      figures.push_back(format_quantity(quantity->value, quantity->unit));
  }
  return fmt::vformat(fact.kind, figures);
}

std::string change_words(const Advice& advice) {
  if (advice.speedup == 0) return advice.change;
  const std::string faster = fmt::format("parts that are {:.0f} times faster", advice.speedup);
  return advice.change.empty() ? faster : fmt::format("{}, or {}", faster, advice.change);
}

}  // namespace

std::string words_of(const Advice& advice) {
  std::string words;
  for (const Fact& fact : advice.evidence) words += fact_words(fact);
  const std::string change = change_words(advice);
  if (change.empty())
    return advice.without_change ? words + fact_words({*advice.without_change}) : words;
  return fmt::format("{}. Try {}{}", words, change,
                     advice.tried_on_model ? " (tried on a behavioral model)" : "");
}

std::string words_of(Fact fact, std::string change) {
  return words_of(Advice{.evidence = std::vector{std::move(fact)}, .change = std::move(change)});
}

}  // namespace lpcircuit
