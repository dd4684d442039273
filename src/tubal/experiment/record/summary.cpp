#include "tubal/experiment/record/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "tubal/core/threads.hpp"
#include "tubal/experiment/record/build_info.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

using Json = nlohmann::ordered_json;

std::vector<double> from_each_process(const Communicator& all, double mine) {
  std::vector<double> values(all.size());
  values[all.process()] = mine;
  all.sum(values);
  return values;
}

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

}  // namespace

std::string to_string(StopReason reason) {
  switch (reason) {
    case StopReason::converged:
      return "converged";
    case StopReason::max_iterations:
      return "max_iterations";
    case StopReason::stalled:
      return "stalled";
    case StopReason::diverged:
      return "diverged";
    case StopReason::interrupted:
      return "interrupted";
  }
  throw std::logic_error("a solver stopped for no known reason");
}

std::string bounds_kept(const Result& result) {
  if (result.findings.assumed_non_negative) return "0..";
  const std::optional<Bounds>& bounds = result.options.bounds;
  if (!bounds || !describe(result.options).keeps_bounds) return "";
  const auto end = [](double value) {
    return std::isfinite(value) ? fmt::format("{}", value) : "";
  };
  const std::string range = end(bounds->low) + ".." + end(bounds->high);
  return range == ".." ? "" : range;
}

std::vector<double> Stopwatch::phase_seconds() const {
  std::vector<double> seconds;
  for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
    seconds.push_back(all_.profile().seconds(static_cast<Phase>(phase)));
  }
  return seconds;
}

void Stopwatch::record(Json& summary) const {
  std::vector<double> spent = phase_seconds();
  for (std::size_t phase = 0; phase < spent.size(); ++phase) spent[phase] -= seconds_before_[phase];
  const double total = std::accumulate(spent.begin(), spent.end(), 0.0);
  const double read = spent[static_cast<std::size_t>(Phase::read)];
  const double write = spent[static_cast<std::size_t>(Phase::write)];
  summary["seconds"] = {{"solve", all_.max(total - read - write)},
                        {"read", all_.max(read)},
                        {"write", all_.max(write)},
                        {"total", all_.max(total)}};
  for (std::size_t phase = 0; phase < spent.size(); ++phase) {
    summary["phases"][std::string(phase_names[phase])] = {{"min", all_.min(spent[phase])},
                                                          {"max", all_.max(spent[phase])}};
  }
  summary["peak_memory_bytes"] = from_each_process(all_, peak_memory());
}

Json summarise(const Config& resolved, const RunPlan& plan, const Problem& problem,
               const Result& result, const Monitor& monitor) {
  const Grid& grid = result.x.grid();
  const Findings& findings = result.findings;
  const auto counted =
      static_cast<double>(std::max<Index>(1, result.last.number - monitor.resumed_at()));
  const Communicator node = grid.all().node();
  const BuildInfo build = build_info();
  return {
      {"format_version", run_format_version},
      {"status", to_string(result.reason)},
      {"method", resolved.text("solver.method")},
      {"svd", resolved.text("solver.svd")},
      {"transform", resolved.text("solver.transform")},
      {"recipe",
       resolved.is("solver.recipe", "auto") ? Json() : Json(resolved.text("solver.recipe"))},
      {"smooth_axes", resolved.is("solver.smooth_axes", "auto")
                          ? Json()
                          : Json(resolved.text("solver.smooth_axes"))},
      {"patches",
       resolved.is("solver.patches", "auto") ? Json() : Json(resolved.text("solver.patches"))},
      {"shape", plan.axes.extents()},
      {"problem", plan.kind.name()},
      {"field", result.x.field() == Field::complex ? "complex" : "real"},
      {"origin",
       resolved.is("sensing.origin", "auto") ? Json() : Json(resolved.text("sensing.origin"))},
      {"measurements", problem.objective->terms()},
      {"iterations", result.last.number},
      {"resumed_at", monitor.resumed_at()},
      {"rank",
       findings.slice_ranks.empty() ? result.last.rank : std::ranges::max(findings.slice_ranks)},
      {"slice_ranks", findings.slice_ranks},
      {"objective", result.last.objective},
      {"residual", or_null(result.residual)},
      {"relative_error", or_null(problem.error_of(result.x))},
      {"held_out_error", or_null(findings.held_out_error)},
      {"gap_rmse", or_null(findings.gap_rmse)},
      {"expected_rmse", or_null(findings.expected_rmse)},
      {"outlier_share", or_null(findings.outlier_share)},
      {"variable_axis", resolved.integer("data.variable_axis")
                            ? Json(*resolved.integer("data.variable_axis"))
                            : Json()},
      {"bounds", bounds_kept(result).empty() ? Json() : Json(bounds_kept(result))},
      {"step", result.last.step},
      {"suggested_step", or_null(findings.suggested_step)},
      {"processes", grid.all().size()},
      {"threads", thread_count()},
      {"grid", {grid.height(), grid.width()}},
      {"oversubscribed",
       grid.all().max(node.size() * thread_count() > usable_cores(node) ? 1.0 : 0.0) > 0},
      {"traffic",
       {{"bytes_per_iteration", from_each_process(grid.all(), monitor.traffic().bytes / counted)},
        {"messages_per_iteration",
         from_each_process(grid.all(), monitor.traffic().messages / counted)}}},
      {"build",
       {{"version", build.version},
        {"revision", build.revision},
        {"compiler", build.compiler},
        {"libraries", build.libraries},
        {"formats", build.formats}}},
  };
}

std::string to_text(const Json& summary) {
  return summary.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace tubal
