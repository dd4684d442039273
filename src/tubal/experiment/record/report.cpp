#include "tubal/experiment/record/report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "tubal/config/resolve.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/record/summary.hpp"

namespace tubal {

std::string introduction(const RunPlan& plan, const Problem& problem, const Config& resolved) {
  const Index terms = problem.objective->terms();
  const double percent =
      100 * static_cast<double>(terms) / static_cast<double>(plan.axes.shape().size());
  const int processes = problem.objective->grid().all().size();
  return fmt::format("{} ({:.1f}%); method {}, rank {}, on {} process{}{}",
                     plan.kind.introduce(plan.axes.extents(), problem), percent,
                     resolved.text("solver.method"), resolved.text("solver.rank"), processes,
                     processes == 1 ? "" : "es",
                     thread_count() > 1 ? fmt::format(" of {} threads", thread_count()) : "");
}

std::string conclusion(const nlohmann::ordered_json& summary) {
  std::string line = fmt::format(
      "{} after {} iterations in {}: method {}{}",
      summary["status"] == "max_iterations" ? "reached the limit"
                                            : summary["status"].get<std::string>(),
      summary["iterations"].get<Index>(),
      format_duration(summary["seconds"]["solve"].get<double>()),
      summary["method"].get<std::string>(),
      summary["recipe"].is_string() ? " (" + summary["recipe"].get<std::string>() + ")" : "");
  // A blend has no rank of its own, and gives the observed entries back.
  const bool is_blend = summary["recipe"].is_string();
  if (summary["patches"].is_string()) {
    line += summary["patches"] == "none"
                ? " (total variation)"
                : fmt::format(" (patches {})", summary["patches"].get<std::string>());
  } else if (!is_blend) {
    line += fmt::format(", rank {}", summary["rank"].get<Index>());
  }
  if (summary["outlier_share"].is_number())
    line += fmt::format(", {:.3g}% outliers", 100 * summary["outlier_share"].get<double>());
  for (const auto& [key, label] : {std::pair{"residual", "residual"},
                                   {"held_out_error", "held-out error"},
                                   {"relative_error", "error against the truth"}}) {
    if (summary[key].is_number() && !(is_blend && summary[key] == 0))
      line += fmt::format(", {} {:.2e}", label, summary[key].get<double>());
  }
  return line;
}

std::string expectation(const nlohmann::ordered_json& summary, const Config& asked) {
  std::vector<std::string> parts;
  if (summary["gap_rmse"].is_number())
    parts.push_back(fmt::format("expect an error of about {:.3g} in the gaps (RMSE)",
                                summary["gap_rmse"].get<double>()));
  if (summary["expected_rmse"].is_number())
    parts.push_back(fmt::format("expect an error of about {:.3g} in each entry (RMSE)",
                                summary["expected_rmse"].get<double>()));
  if (summary["variable_axis"].is_number() && asked.is("data.variable_axis", "auto"))
    parts.push_back(fmt::format("assumed that units differ along axis {} (data.variable_axis)",
                                summary["variable_axis"].get<Index>()));
  if (summary["origin"].is_string() && asked.is("sensing.origin", "auto"))
    parts.push_back(fmt::format("took the origin of k-space to be at the {} (sensing.origin)",
                                summary["origin"].get<std::string>()));
  if (summary["bounds"].is_string() && asked.is("data.bounds", "auto"))
    parts.push_back(fmt::format("assumed that values lie in {} (data.bounds)",
                                summary["bounds"].get<std::string>()));
  return fmt::format("{}", fmt::join(parts, "; "));
}

std::string complaint(const Result& result, const Config& config) {
  const Index iteration = result.last.number;
  switch (result.reason) {
    case StopReason::max_iterations:
      return fmt::format("not converged after {} iterations; raise solver.max_iterations to go on",
                         iteration);
    case StopReason::stalled:
      return fmt::format("stalled at iteration {}: the objective has all but stopped falling",
                         iteration);
    case StopReason::interrupted:
      if (!config.has("output.dir")) return fmt::format("stopped at iteration {}", iteration);
      return fmt::format(
          "stopped at iteration {} with a checkpoint in {}; the same command resumes", iteration,
          config.text("output.dir"));
    case StopReason::diverged:
      return fmt::format("diverged at iteration {}{}", iteration,
                         result.findings.suggested_step
                             ? fmt::format("; try solver.step={:.2g}, or solver.step=auto",
                                           *result.findings.suggested_step)
                             : "");
    case StopReason::converged:
      break;
  }
  return "";
}

Warnings warnings_of(const Result& result, const Problem& problem, const Config& asked) {
  Warnings warnings = result.findings.warnings;
  for (std::string& warning : warnings) warning = with_key_names(warning);
  if (result.options.method != Method::pnp)
    warnings.insert(warnings.end(), problem.low_rank_warnings.begin(),
                    problem.low_rank_warnings.end());
  const bool asks_for_bounds = !asked.is("data.bounds", "auto") && !asked.is("data.bounds", "none");
  if (asks_for_bounds &&
      (problem.objective->observed_entries() == nullptr ||
       (result.options.method != Method::automatic && bounds_kept(result).empty())))
    warnings.emplace_back(
        "data.bounds had no effect: only completion by cg or the fillers keeps them");
  return warnings;
}

}  // namespace tubal
