#include "tubal/experiment/run.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/experiment/record/former_identity.hpp"
#include "tubal/experiment/record/outputs.hpp"
#include "tubal/experiment/record/report.hpp"
#include "tubal/experiment/record/summary.hpp"
#include "tubal/io/base/files.hpp"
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

Problem load_problem(const Config& config, const RunPlan& plan) {
  const auto timer = plan.grid().all().profile().time(Phase::read);
  Loader loader(config, plan.axes, plan.size);
  plan.kind.load(loader);
  return std::move(loader).finish();
}

void write_output(const Config& config, const std::string& key, const Array& array,
                  Warnings& warnings) {
  const std::string& target = config.text(key);
  const auto timer = array.values.grid().all().profile().time(Phase::write);
  const std::string caveat =
      key == "output.file" || key == "output.outliers" || array.values.field() == Field::complex
          ? write_caveat(target, array)
          : "";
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
  const auto unmarked = static_cast<double>(problem.objective->terms());
  const auto marked =
      static_cast<double>(result.x.grid().all().sum_count(std::ssize(problem.markers)));
  std::optional<double>& share = result.findings.outlier_share;
  if (share) share = (*share * unmarked + marked) / (unmarked + marked);
  const auto outliers = result.others.find("outliers");
  if (outliers == result.others.end()) return;
  for (const auto& [at, value] : problem.markers)
    outliers->second.local()[at] = value - result.x.local()[at];
}

/// Gives the outcome the result's tensors, as the user wants them.
void take_tensors(const Config& config, const Axes& axes, const Problem& problem, Result& result,
                  RunOutcome& outcome) {
  const auto timer = result.x.grid().all().profile().time(Phase::write);
  const ObservedEntries* entries = problem.objective->observed_entries();
  if (entries != nullptr && config.is("output.observed", "keep") && !problem.options.separates)
    entries->keep_observed(result.x);
  outcome.x = problem.origin.array_of(axes.extents(), axes.to_user(std::move(result.x)));
  for (const auto& [at, value] : problem.outside) outcome.x->values.local()[at] = value;
  if (!result.others.contains("outliers")) return;
  outcome.outliers = Array{.extents = axes.extents(),
                           .values = axes.to_user(std::move(result.others.at("outliers"))),
                           .format = problem.origin.format,
                           .source = problem.origin.source,
                           .is_difference = true};
  for (const auto& [at, value] : problem.outside) outcome.outliers->values.local()[at] = 0;
}

void write_tensors(const Config& config, const RunOutcome& outcome, Warnings& warnings) {
  if (config.has("output.file")) write_output(config, "output.file", *outcome.x, warnings);
  if (!config.has("output.outliers") || !outcome.outliers) return;
  if (!holds_only_pixels(outcome.x->values.grid().all(), config.text("output.outliers"),
                         outcome.x->source))
    return write_output(config, "output.outliers", *outcome.outliers, warnings);
  Array sizes = *outcome.outliers;
  sizes.type = outcome.x->type;
  for (double& value : sizes.values.local()) value = std::isnan(value) ? 0 : std::abs(value);
  write_output(config, "output.outliers", sizes, warnings);
}

/// "wrote a.png; the record is in a.png.run"
std::string whereabouts(const Config& config, bool has_finished, bool has_outliers) {
  const auto path_of = [&](const char* key) {
    return std::filesystem::path(config.text(key)).lexically_normal().string();
  };
  std::vector<std::string> files;
  if (has_finished && config.has("output.file")) files.push_back(path_of("output.file"));
  if (has_finished && has_outliers && config.has("output.outliers"))
    files.push_back(path_of("output.outliers"));
  return fmt::format("{}the record is in {}",
                     files.empty() ? "" : fmt::format("wrote {}; ", fmt::join(files, " and ")),
                     path_of("output.dir"));
}

}  // namespace

RunOutcome run_experiment(const Grid& grid, const Config& config, Console& console,
                          double launched) {
  const Communicator& all = grid.all();
  const Stopwatch stopwatch(all);
  const std::filesystem::path folder = config.text("output.dir");
  set_threads(config);
  const RunPlan plan = plan_within_memory(grid, config);
  Problem problem = load_problem(config, plan);
  const SolverOptions options = resolve_options(*problem.objective, problem.options);
  Config resolved = config;
  record_options(options, plan.axes, resolved);
  for (const auto& [key, value] : problem.settled_keys) resolved.set(key, value);
  console.say(introduction(plan, problem, resolved));
  for (const std::string& warning : problem.warnings) console.warn(warning);

  // Nothing is written until the solver has taken up the checkpoint, which it may refuse.
  Monitor monitor(resolved, problem, options, console, launched, [&] {
    if (!folder.empty()) store_config(all, resolved, folder / "config.ini");
    write_problem(config, plan, problem);
  });
  Result result = problem.start ? solve(*problem.objective, options, *problem.start, &monitor)
                                : solve(*problem.objective, options, &monitor);
  count_markers_as_outliers(problem, result);

  Config chosen = resolved;
  record_options(result.options, plan.axes, chosen);
  if (!folder.empty()) store_choice(all, resolved, chosen);
  nlohmann::ordered_json summary = summarise(chosen, plan, problem, result, monitor);
  Warnings warnings = warnings_of(result, problem, config);
  RunOutcome outcome{.reason = result.reason, .history = monitor.history()};
  const bool has_finished =
      result.reason != StopReason::diverged && result.reason != StopReason::interrupted;
  if (result.reason != StopReason::diverged)
    take_tensors(config, plan.axes, problem, result, outcome);
  if (has_finished) write_tensors(config, outcome, warnings);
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
  outcome.summary = to_text(summary);
  if (folder.empty()) return outcome;
  all.on_first([&] { write_text(folder / "summary.json", outcome.summary); });
  console.say(whereabouts(config, has_finished, outcome.outliers.has_value()));
  return outcome;
}

}  // namespace tubal
