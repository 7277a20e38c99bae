#include "report/html/markup.h"

#include "base/append.h"
#include "base/ensure.h"
#include "base/model_files.h"
#include "base/utf8.h"

namespace lpcircuit::html {
namespace {

// Keeps a page small, whatever a name or a message holds.
constexpr size_t longest_cell = 1000;

}  // namespace

std::string escape(std::string_view text) {
  std::string html;
  for (const char c : printable(text)) {
    const bool is_plain = std::string_view("<>&\"'").find(c) == std::string_view::npos;
    html += is_plain ? std::string(1, c) : fmt::format("&#{};", static_cast<int>(c));
  }
  return html;
}

std::string escape_lines(std::string_view text) {
  std::string html;
  for (size_t end = 0; (end = text.find('\n')) != text.npos; text.remove_prefix(end + 1))
    html += escape(text.substr(0, end)) + '\n';
  return html + escape(text);
}

std::string shortened(std::string_view text, size_t most) {
  size_t characters = 0;
  size_t cut = 0;
  for (size_t k = 0; k < text.size(); ++k) {
    if (utf8::is_continuation(text[k])) continue;
    if (++characters == most) cut = k;
    if (characters > most) return std::string(text.substr(0, cut)) + "…";
  }
  return std::string(text);
}

std::string page(const Verdict& verdict, const std::string& html) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{0}</title>
<style>
{1}</style>
</head>
<body>
<header class="{2}"><h1>{0}</h1><p>{3}</p></header>
{4}</body>
</html>
)",
                     escape(shortened(verdict.title, 200)), model_text("report.css"),
                     verdict.good ? "good" : "bad", escape(shortened(verdict.text, longest_cell)),
                     html);
}

std::string facts(const std::vector<Cells>& rows) {
  std::string html = "<table>\n";
  for (const Cells& row : rows)
    append(html, "<tr><th>{}</th><td>{}</td></tr>\n", escape(row[0]),
           escape(shortened(row[1], longest_cell)));
  return html + "</table>\n";
}

std::string table(const std::vector<Cells>& rows, std::string_view alignment) {
  if (rows.empty()) return "";
  std::string html = "<table>\n";
  for (size_t i = 0; i < rows.size(); ++i) {
    ensure(rows[i].size() <= alignment.size(), "an alignment for each cell");
    html += i == 0 ? "<thead><tr>" : "<tr>";
    for (size_t k = 0; k < rows[i].size(); ++k) {
      append(html, "<{0}{1}>{2}</{0}>", i == 0 ? "th" : "td",
             alignment[k] == 'r' ? " class=\"r\"" : "",
             escape(shortened(rows[i][k], longest_cell)));
    }
    html += i == 0 ? "</tr></thead>\n" : "</tr>\n";
  }
  return html + "</table>\n";
}

std::string heading(std::string_view text) { return fmt::format("<h2>{}</h2>\n", escape(text)); }

std::string grid(const std::string& html) {
  return fmt::format("<div class=\"grid\">\n{}</div>\n", html);
}

std::string figure(std::string_view title, const std::string& html, std::string_view caption) {
  return fmt::format("<figure><h3>{}</h3>\n{}<figcaption>{}</figcaption></figure>\n",
                     escape(shortened(title, 100)), html, escape(caption));
}

}  // namespace lpcircuit::html
