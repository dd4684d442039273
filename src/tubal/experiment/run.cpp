#include "tubal/experiment/run.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/record/former_identity.hpp"
#include "tubal/experiment/record/outputs.hpp"
#include "tubal/experiment/record/summary.hpp"
#include "tubal/io/files.hpp"
#include "tubal/io/workspace.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

RunPlan plan_within_memory(const Grid& grid, const Config& config) {
  const auto timer = grid.all().profile().time(Phase::read);
  if (!fits_grid(grid, config)) {
    throw InputError(fmt::format("run.grid is {}, but the number of processes is {}",
                                 config.text("run.grid"), grid.all().size()));
  }
  RunPlan plan = plan_run(grid, config);
  require_memory(grid.all(), plan.memory.least,
                 "this run on a " + to_string(plan.axes.extents()) + " tensor", plan.size.advice);
  prepare_outputs(grid.all(), config, plan);
  return plan;
}

Problem load_problem(const Grid& grid, const Config& config, const RunPlan& plan) {
  const auto timer = grid.all().profile().time(Phase::read);
  Loader loader(grid, config, plan.axes);
  plan.kind.load(loader, plan.size);
  return std::move(loader).finish();
}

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
  if (!is_blend) line += fmt::format(", rank {}", summary["rank"].get<Index>());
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

/// What the fill took for granted, and how good it is likely to be; empty if there is nothing to
/// say.
std::string expectation(const nlohmann::ordered_json& summary, const Config& asked) {
  std::vector<std::string> parts;
  if (summary["gap_rmse"].is_number())
    parts.push_back(fmt::format("expect an error of about {:.3g} in the gaps (RMSE)",
                                summary["gap_rmse"].get<double>()));
  if (summary["variable_axis"].is_number() && asked.is("data.variable_axis", "auto"))
    parts.push_back(fmt::format("assumed that units differ along axis {} (data.variable_axis)",
                                summary["variable_axis"].get<Index>()));
  if (summary["bounds"].is_string() && asked.is("data.bounds", "auto"))
    parts.push_back(fmt::format("assumed that values lie in {} (data.bounds)",
                                summary["bounds"].get<std::string>()));
  return fmt::format("{}", fmt::join(parts, "; "));
}

/// Why the run did not converge, with what to do about it; empty if it did.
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

void write_output(const Config& config, const std::string& key, const Array& array,
                  Warnings& warnings) {
  const std::string& target = config.text(key);
  const auto timer = array.values.grid().all().profile().time(Phase::write);
  const std::string caveat =
      key == "output.file" || key == "output.outliers" ? write_caveat(target, array) : "";
  if (!caveat.empty()) warnings.push_back(caveat);
  write_array(target, array);
}

void write_problem(const Config& config, const RunPlan& plan, Problem& problem) {
  if (problem.given) write_output(config, "output.given", *problem.given, problem.warnings);
  problem.given.reset();
  if (!config.has("output.truth")) return;
  if (!problem.truth) throw InputError("output.truth is given, but this run has no truth");
  write_output(config, "output.truth",
               problem.origin.array_of(plan.axes.extents(), plan.axes.to_user(*problem.truth)),
               problem.warnings);
}

/// Markers were gaps to the solver, but are outliers to the user.
void count_markers_as_outliers(const Problem& problem, Result& result) {
  const auto sound = static_cast<double>(problem.objective->terms());
  const auto marked =
      static_cast<double>(result.x.grid().all().sum_count(std::ssize(problem.markers)));
  std::optional<double>& share = result.findings.outlier_share;
  if (share) share = (*share * sound + marked) / (sound + marked);
  const auto outliers = result.others.find("outliers");
  if (outliers == result.others.end()) return;
  for (const auto& [at, value] : problem.markers)
    outliers->second.local()[at] = value - result.x.local()[at];
}

/// They keep none of the input's packing or valid range, which would not hold them.
void write_outliers(const Config& config, const RunPlan& plan, const Problem& problem,
                    Tensor outliers, Warnings& warnings) {
  Array array{plan.axes.extents(), plan.axes.to_user(std::move(outliers))};
  if (holds_only_pixels(array.values.grid().all(), config.text("output.outliers"))) {
    array.type = problem.origin.type;
    for (double& value : array.values.local()) value = std::isnan(value) ? 0 : std::abs(value);
  }
  write_output(config, "output.outliers", array, warnings);
}

void write_result(const Config& config, const RunPlan& plan, const Problem& problem, Tensor x,
                  Warnings& warnings) {
  const auto timer = x.grid().all().profile().time(Phase::write);
  const ObservedEntries* entries = problem.objective->observed_entries();
  if (entries != nullptr && config.is("output.observed", "keep") && !problem.options.separates)
    entries->keep_observed(x);
  Tensor ordered = plan.axes.to_user(std::move(x));
  for (const auto& [at, value] : problem.outside) ordered.local()[at] = value;
  write_output(config, "output.file",
               problem.origin.array_of(plan.axes.extents(), std::move(ordered)), warnings);
}

}  // namespace

StopReason run_experiment(const Grid& grid, Config config, Console& console, double launched) {
  const Communicator& all = grid.all();
  const Stopwatch stopwatch(all);
  set_threads(config);
  config.set("output.dir", run_folder(config));
  const RunPlan plan = plan_within_memory(grid, config);
  Problem problem = load_problem(plan.grid(), config, plan);
  const SolverOptions options = resolve_options(*problem.objective, problem.options);
  Config resolved = config;
  record_options(options, plan.axes, resolved);
  console.say(introduction(plan, problem, resolved));
  for (const std::string& warning : problem.warnings) console.warn(warning);

  // Nothing is written until the solver has taken up the checkpoint, which it may refuse.
  Monitor monitor(resolved, problem, options, console, launched, [&] {
    store_config(all, resolved, run_folder(config) / "config.ini");
    write_problem(config, plan, problem);
  });
  Result result = solve(*problem.objective, options, &monitor);

  count_markers_as_outliers(problem, result);

  Config chosen = resolved;
  record_options(result.options, plan.axes, chosen);
  store_choice(all, resolved, chosen);
  nlohmann::ordered_json summary = summarise(chosen, plan, problem, result, monitor);
  Warnings warnings = result.findings.warnings;
  for (std::string& warning : warnings) warning = with_key_names(warning);
  const bool asks_for_bounds =
      !config.is("data.bounds", "auto") && !config.is("data.bounds", "none");
  if (asks_for_bounds &&
      (problem.objective->observed_entries() == nullptr ||
       (result.options.method != Method::automatic && bounds_kept(result).empty())))
    warnings.emplace_back(
        "data.bounds had no effect: only completion by cg or the fillers keeps them");
  const bool finished =
      result.reason != StopReason::diverged && result.reason != StopReason::interrupted;
  if (finished && config.has("output.file"))
    write_result(config, plan, problem, std::move(result.x), warnings);
  if (config.has("output.outliers") && result.others.contains("outliers"))
    write_outliers(config, plan, problem, std::move(result.others.at("outliers")), warnings);
  if (result.reason != StopReason::converged) warnings.push_back(complaint(result, config));
  stopwatch.record(summary);

  console.say(conclusion(summary));
  if (const std::string line = expectation(summary, config); !line.empty()) console.say(line);
  for (const std::string& warning : warnings) console.warn(warning);
  warnings.insert(warnings.begin(), monitor.warnings().begin(), monitor.warnings().end());
  warnings.insert(warnings.begin(), problem.warnings.begin(), problem.warnings.end());
  summary["warnings"] = warnings;
  summary["identity"] = identify(config, problem.digests, Sameness::result);
  summary["settings_digest"] = settings_digest(config);
  const std::filesystem::path folder = config.text("output.dir");
  all.on_first([&] { write_text(folder / "summary.json", to_text(summary)); });
  const bool has_file = finished && config.has("output.file");
  console.say(fmt::format(
      "{}the record is in {}",
      has_file ? fmt::format(
                     "wrote {}; ",
                     std::filesystem::path(config.text("output.file")).lexically_normal().string())
               : "",
      folder.lexically_normal().string()));
  return result.reason;
}

}  // namespace tubal
