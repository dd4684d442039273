#include "tubal/experiment/run.hpp"

#include "cli/command.hpp"
#include "tubal/experiment/record/outputs.hpp"
#include "tubal/experiment/sweep/study.hpp"
#include "tubal/io/base/files.hpp"

namespace tubal::cli {
namespace {

Exit run_config(const Call& call) {
  const std::string& file = call.operands[0];
  std::string bytes;
  call.grid.all().on_first([&] { bytes = read_text(file); });
  call.grid.all().broadcast(bytes);
  Config config;
  config.merge(bytes, file);
  return execute(call, call.config(config));
}

}  // namespace

Exit execute(const Call& call, Config config) {
  if (call.options.contains("dry-run")) {
    print_cases(call.grid, config);
    return Exit::finished;
  }
  if (config.is_sweep()) {
    const StudyOutcome outcome = run_study(call.grid, config, call.launched);
    if (outcome.interrupted) return Exit::interrupted;
    return outcome.refused > 0 ? Exit::bad_input : Exit::finished;
  }
  Console console(call.grid.all(), config.text("run.progress"));
  config.set("output.dir", run_folder(config));
  const StopReason reason = run_experiment(call.grid, config, console, call.launched).reason;
  if (reason == StopReason::diverged) return Exit::diverged;
  return reason == StopReason::interrupted ? Exit::interrupted : Exit::finished;
}

Command run_command() {
  return {
      "run",      "Run an INI config: one case, or a sweep of many.",
      {"CONFIG"}, {{"dry-run", nullptr, nullptr, "list the cases and the memory needed, and stop"}},
      {""},       run_config};
}

}  // namespace tubal::cli
