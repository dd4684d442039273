#include "tubal/experiment/sweep/results_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "tubal/experiment/sweep/stored_cases.hpp"
#include "tubal/io/base/files.hpp"

namespace tubal {
namespace {

std::string cell(const nlohmann::ordered_json& summary, const std::string& pointer) {
  const auto value =
      summary.value(nlohmann::ordered_json::json_pointer(pointer), nlohmann::ordered_json());
  return value.is_string() ? csv_field(value.get<std::string>())
         : value.is_null() ? ""
                           : value.dump();
}

std::string results_text(const Config& config, const std::vector<Case>& cases,
                         StoredCases& stored) {
  constexpr std::array fields{"status",         "method",    "iterations", "rank",
                              "measurements",   "objective", "residual",   "relative_error",
                              "held_out_error", "processes", "message"};
  std::string text = "case";
  for (const Config::Axis& axis : config.axes()) text += "," + axis.key;
  text += fmt::format(",trial,seed,{},seconds,gap_rmse,outlier_share,expected_rmse\n",
                      fmt::join(fields, ","));
  for (const Case& one : cases) {
    const nlohmann::ordered_json summary = stored.summary(one);
    if (summary.is_null()) continue;
    text += csv_field(one.name);
    for (const Config::Axis& axis : config.axes())
      text += "," + csv_field(one.config.text(axis.key));
    text += fmt::format(",{},{}", one.trial, one.config.text("run.seed"));
    for (const std::string field : fields) text += "," + cell(summary, "/" + field);
    for (const char* late : {"/seconds/solve", "/gap_rmse", "/outlier_share", "/expected_rmse"})
      text += "," + cell(summary, late);
    text += "\n";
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

void write_results(const Communicator& all, const Config& config, const std::vector<Case>& cases,
                   StoredCases& stored) {
  // A job that looked before another finished may write after it. So whoever writes looks again,
  // and the last to write has seen everything.
  std::string written;
  for (std::string text; (text = results_text(config, cases, stored)) != written; written = text) {
    all.on_first([&] {
      write_text(std::filesystem::path(config.text("output.dir")) / "results.csv", text);
    });
  }
}

}  // namespace tubal
