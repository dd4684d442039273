#include "tubal/experiment/sweep/study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <nlohmann/json.hpp>

#include "tubal/config/resolve.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/experiment/record/former_identity.hpp"
#include "tubal/experiment/record/outputs.hpp"
#include "tubal/experiment/record/signals.hpp"
#include "tubal/experiment/record/summary.hpp"
#include "tubal/experiment/run.hpp"
#include "tubal/experiment/sweep/results_table.hpp"
#include "tubal/experiment/sweep/stored_cases.hpp"
#include "tubal/io/base/files.hpp"
#include "tubal/parallel/lone_failure.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

namespace fs = std::filesystem;

constexpr Index most_cases = 100000;
// Below this share of memory, a process spends more on messages than it gains.
constexpr double worthwhile_bytes = 256 << 20;

/// A value as part of a folder's name. One that needs more than plain characters gets a hash.
std::string folder_word(const std::string& value) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_';
  };
  if (std::ranges::all_of(value, is_plain)) return value;
  std::string word = fs::path(value).filename().string().substr(0, 24);
  std::erase_if(word, [&](char c) { return !is_plain(c); });
  return fmt::format("{}-{:08x}", word, hash_text(value) >> 32U);
}

Case make_case(const Config& study, Index number) {
  const Index trials = study.integer("sweep.trials").value_or(1);
  Case one{fmt::format("trial={}", number % trials + 1), number % trials + 1, study};
  number /= trials;
  for (auto axis = study.axes().rbegin(); axis != study.axes().rend(); ++axis) {
    const std::string& value = axis->values[number % std::ssize(axis->values)];
    number /= std::ssize(axis->values);
    one.config.set(axis->key, value);
    one.name = fmt::format("{}={}_{}", axis->key.substr(axis->key.find('.') + 1),
                           folder_word(value), one.name);
  }
  if (one.name.size() > 200) one.name = folder_word("/" + one.name);
  Config& config = one.config;
  config.set("run.seed", std::to_string(config.integer("run.seed").value_or(0) + one.trial - 1));
  for (const char* key : {"sweep.trials", "sweep.processes", "sweep.tasks", "sweep.task"})
    config.set(key, "");
  const fs::path folder = fs::path(study.text("output.dir")) / one.name;
  config.set("output.dir", folder);
  for (const char* key : {"output.file", "output.outliers", "output.given", "output.truth"}) {
    if (config.has(key)) config.set(key, folder / fs::path(config.text(key)).filename());
  }
  return one;
}

/// Collective. What a case needs in all; for one that will be refused, why.
std::pair<double, std::string> appraise(const Grid& grid, const Config& config) {
  try {
    return {grid.all().sum(plan_run(grid, config).memory.peak), ""};
  } catch (const InputError& error) {
    return {0, with_key_names(error.what())};
  }
}

int count_groups(const Grid& grid, const Config& config, const std::vector<const Case*>& due) {
  Index size = config.integer("sweep.processes").value_or(0);
  if (size == 0) {
    double largest = 0;
    for (const Case* one : due) {
      if (one->trial == 1 || largest == 0)
        largest = std::max(largest, appraise(grid, one->config).first);
    }
    size = 1 + static_cast<Index>(std::min(largest / worthwhile_bytes, 1e9));
  }
  return static_cast<int>(
      std::clamp<Index>(grid.all().size() / size, 1, std::max<Index>(1, std::ssize(due))));
}

/// Collective over the case's group.
void run_case(const Grid& group, const LoneFailureGuard& guard, const Case& one, double launched,
              StudyOutcome& outcome) {
  Console mute(group.all(), "mute");
  Console console(group.all(), "none");
  try {
    const StopReason reason = run_experiment(group, one.config, mute, launched).reason;
    outcome.interrupted = reason == StopReason::interrupted;
    console.say(fmt::format("{}: {}", one.name, to_string(reason)));
  } catch (const InputError& error) {
    guard.confirm(error);
    ++outcome.refused;
    const std::string message = with_key_names(error.what());
    console.warn(fmt::format("{}: {}", one.name, message));
    const Identity identity = StoredCases(group).identity(one.config);
    if (!group.all().is_first()) return;
    const fs::path folder = one.config.text("output.dir");
    std::error_code ignored;
    fs::create_directories(folder, ignored);
    if (fs::exists(folder / "history.csv", ignored)) return;  // an earlier run's record stays whole
    try {
      write_text(folder / "summary.json",
                 to_text({{"format_version", run_format_version},
                          {"status", "refused"},
                          {"message", message},
                          {"identity", identity},
                          {"settings_digest", settings_digest(one.config)}}));
    } catch (const InputError& unwritten) {
      console.warn(unwritten.what());
    }
  }
}

}  // namespace

std::vector<Case> list_cases(const Config& config) {
  Index count = config.integer("sweep.trials").value_or(1);
  for (const Config::Axis& axis : config.axes())
    count = std::min(count, most_cases + 1) * std::ssize(axis.values);
  if (count > most_cases)
    throw InputError(fmt::format("a sweep can have at most {} cases", most_cases));
  std::vector<Case> cases;
  cases.reserve(count);
  for (Index number = 0; number < count; ++number) cases.push_back(make_case(config, number));
  return cases;
}

StudyOutcome run_study(const Grid& grid, Config config, double launched) {
  const Communicator& all = grid.all();
  config.set("output.dir", run_folder(config));
  const Index tasks = config.integer("sweep.tasks").value_or(1);
  const Index task = config.integer("sweep.task").value_or(0);
  if (task >= tasks)
    throw InputError(
        fmt::format("sweep.task is {}, but must be below sweep.tasks, {}", task, tasks));
  const std::vector<Case> cases = list_cases(config);
  // What is wrong with every case is wrong with the config.
  const auto is_valid = [&](const Case& one) { return appraise(grid, one.config).second.empty(); };
  if (std::ranges::none_of(cases, is_valid))
    throw InputError(appraise(grid, cases[0].config).second);

  StoredCases stored(grid);
  std::vector<const Case*> due;
  Index finished = 0;
  for (Index number = task; number < std::ssize(cases); number += tasks) {
    stored.is_finished(cases[number]) ? void(++finished) : due.push_back(&cases[number]);
  }
  const int groups = count_groups(grid, config, due);
  make_folder(all, config.text("output.dir"));
  config.set("sweep.task", "");
  config.set("sweep.tasks", "");
  store_config(all, config, run_folder(config) / "config.ini");
  Console console(all, "none");
  console.say(
      fmt::format("{} cases: {} to run, {} at a time{}", cases.size(), due.size(), groups,
                  finished > 0 ? fmt::format("; skipping {} already finished", finished) : ""));

  const auto group_number = static_cast<int>(Index{all.process()} * groups / all.size());
  const Grid group(all.split(group_number).handle());
  const LoneFailureGuard guard(group.all());
  const double limit = config.number("run.time_limit").value_or(0);
  StudyOutcome outcome;
  // Groups take cases in a zigzag, so that none always gets the same value of the last list.
  for (Index at = 0; at < std::ssize(due) && !outcome.interrupted; ++at) {
    if ((at + at / groups) % groups != group_number) continue;
    const bool must_stop = stop_requested() || (limit > 0 && now() > launched + limit);
    outcome.interrupted = group.all().max(must_stop ? 1.0 : 0.0) > 0;
    if (!outcome.interrupted) run_case(group, guard, *due[at], launched, outcome);
  }
  outcome = {all.sum_count(group.all().is_first() ? outcome.refused : 0),
             all.max(outcome.interrupted ? 1.0 : 0.0) > 0};
  write_results(all, config, cases, stored);
  console.say("the table is " +
              (fs::path(config.text("output.dir")) / "results.csv").lexically_normal().string());
  if (config.has("output.file")) console.say("each case's tensor is in its own folder there");
  if (outcome.interrupted) console.warn("stopped early; the same command goes on");
  return outcome;
}

void print_cases(const Grid& grid, Config config) {
  config.set("output.dir", run_folder(config));
  Console console(grid.all(), "none");
  if (!config.is_sweep()) {
    const RunPlan plan = plan_run(grid, config);
    const double least = grid.all().sum(plan.memory.least);
    const double peak = grid.all().sum(plan.memory.peak);
    const std::string need =
        least < peak ? fmt::format("from {} to {} in all, for a rank up to {}", format_bytes(least),
                                   format_bytes(peak), highest_planned_rank)
                     : fmt::format("about {} in all", format_bytes(peak));
    return console.say(
        fmt::format("1 case: a {} tensor, needing {}", to_string(plan.axes.extents()), need));
  }
  const std::vector<Case> cases = list_cases(config);
  StoredCases stored(grid);
  double largest = 0;
  for (const Case& one : cases) {
    const auto [bytes, refusal] = appraise(grid, one.config);
    largest = std::max(largest, bytes);
    const char* state = stored.is_finished(one) ? "  (finished)" : "";
    console.say(fmt::format("{}  {}{}", one.name,
                            refusal.empty() ? format_bytes(bytes) : "refused: " + refusal, state));
  }
  console.say(fmt::format("{} cases; the largest needs about {} in all", cases.size(),
                          format_bytes(largest)));
}

}  // namespace tubal
