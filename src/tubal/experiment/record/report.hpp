#pragma once

#include <nlohmann/json_fwd.hpp>

#include "tubal/experiment/load/plan.hpp"

// The lines in which a run tells its user what it does.

namespace tubal {

std::string introduction(const RunPlan& plan, const Problem& problem, const Config& resolved);
std::string conclusion(const nlohmann::ordered_json& summary);
/// What the fill took for granted, and how good it is likely to be; perhaps empty.
std::string expectation(const nlohmann::ordered_json& summary, const Config& asked);
/// The solver's warnings in terms of keys, and those of keys that it passed over.
Warnings warnings_of(const Result& result, const Problem& problem, const Config& asked);
/// Why the run did not converge, with what to do about it; empty if it did.
std::string complaint(const Result& result, const Config& config);

}  // namespace tubal
