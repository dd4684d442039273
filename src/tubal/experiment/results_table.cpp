#include "tubal/experiment/results_table.hpp"

#include <fmt/format.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>

#include "tubal/experiment/summary.hpp"
#include "tubal/io/files.hpp"

namespace tubal {
namespace {

std::string cell(const nlohmann::ordered_json& summary, const std::string& pointer) {
  const auto value =
      summary.value(nlohmann::ordered_json::json_pointer(pointer), nlohmann::ordered_json());
  return value.is_string() ? csv_field(value.get<std::string>())
         : value.is_null() ? ""
                           : value.dump();
}

std::string results_text(const Config& config, const std::vector<Case>& cases) {
  constexpr std::array fields{"status",         "method",    "iterations", "rank",
                              "measurements",   "objective", "residual",   "relative_error",
                              "held_out_error", "processes", "message"};
  std::string text = "case";
  for (const Config::Axis& axis : config.axes()) text += "," + axis.key;
  text += fmt::format(",trial,seed,{},seconds\n", fmt::join(fields, ","));
  for (const Case& one : cases) {
    const nlohmann::ordered_json summary = stored_summary(one);
    if (summary.is_null()) continue;
    text += csv_field(one.name);
    for (const Config::Axis& axis : config.axes())
      text += "," + csv_field(one.config.text(axis.key));
    text += fmt::format(",{},{}", one.trial, one.config.text("run.seed"));
    for (const std::string field : fields) text += "," + cell(summary, "/" + field);
    text += "," + cell(summary, "/seconds/solve") + "\n";
  }
  return text;
}

}  // namespace

std::string csv_field(const std::string& text) {
  char* end = nullptr;
  static_cast<void>(std::strtod(text.c_str(), &end));
  const bool is_formula = *end != '\0' && text.find_first_of("=+-@\t\r") == 0;
  if (!is_formula && text.find_first_of(",\"\r\n") == std::string::npos) return text;
  std::string field = is_formula ? "\"'" : "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

nlohmann::ordered_json stored_summary(const Case& one) {
  std::ifstream file(std::filesystem::path(one.config.text("output.dir")) / "summary.json");
  auto summary = nlohmann::ordered_json::parse(file, nullptr, false);
  const bool matches =
      summary.is_object() && summary["settings_digest"] == settings_digest(one.config);
  return matches ? summary : nullptr;
}

void write_results(const Config& config, const std::vector<Case>& cases) {
  // A job that looked before another finished may write after it. So whoever writes looks again,
  // and the last to write has seen everything.
  std::string written;
  for (std::string text; (text = results_text(config, cases)) != written; written = text) {
    write_text(std::filesystem::path(config.text("output.dir")) / "results.csv", text);
  }
}

}  // namespace tubal
