#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tubal/experiment/study.hpp"

namespace tubal {

/// A case's summary.json, if it holds the outcome of these very settings; else null.
nlohmann::ordered_json stored_summary(const Case& one);

/// Writes results.csv from the cases' summaries. Several jobs may do so at once.
void write_results(const Config& config, const std::vector<Case>& cases);

/// A CSV field that a spreadsheet shows as the given text, and never runs as a formula.
std::string csv_field(const std::string& text);

}  // namespace tubal
