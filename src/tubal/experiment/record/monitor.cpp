#include "tubal/experiment/record/monitor.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <utility>

#include "tubal/core/error.hpp"
#include "tubal/experiment/record/former_identity.hpp"
#include "tubal/experiment/record/signals.hpp"
#include "tubal/io/base/files.hpp"

namespace tubal {
namespace {

// Checkpoints hold the rows, so a new column needs a list of its own there.
constexpr std::array history_columns{"iteration", "objective", "change", "relative_error", "step",
                                     "rank",      "seconds",   "bytes",  "messages"};
constexpr std::size_t seconds_column = 6;

CheckpointStore checkpoints_of(const Config& config, const Problem& problem) {
  const Identity identity = identify(config, problem.digests, Sameness::iterates);
  return {problem.objective->grid().all(), config.text("output.dir"), identity,
          [identity, &problem](const Identity& stored, Index format) {
            return upgrade_identity(stored, format, identity, problem);
          }};
}

}  // namespace

Monitor::Monitor(const Config& config, const Problem& problem, const SolverOptions& resolved,
                 Console& console, double launched, std::function<void()> on_start)
    : config_(config),
      problem_(problem),
      options_(resolved),
      console_(console),
      on_start_(std::move(on_start)),
      all_(problem.objective->grid().all()),
      folder_(config.text("output.dir")),
      checkpoints_(checkpoints_of(config, problem)),
      deadline_(config.is("run.time_limit", "0")
                    ? std::numeric_limits<double>::infinity()
                    : launched + config.number("run.time_limit").value_or(0)) {}

Index Monitor::iterations() const { return std::ssize(history_) / std::ssize(history_columns); }

Traffic Monitor::traffic() const {
  return {traffic_so_far_.bytes - traffic_at_start_.bytes,
          traffic_so_far_.messages - traffic_at_start_.messages};
}

void Monitor::describe(Archive& to, SolverState& state) {
  to.list("history", history_);
  state.archive(to);
}

History Monitor::history() const {
  History columns;
  for (const char* name : history_columns) columns.push_back({name, {}});
  for (std::size_t at = 0; at < history_.size(); ++at)
    columns[at % columns.size()].second.push_back(history_[at]);
  return columns;
}

void Monitor::restore(SolverState& state) {
  if (config_.is("checkpoint.resume", "no")) checkpoints_.clear();
  try {
    checkpoints_.restore([&](Archive& from) { describe(from, state); }, warnings_);
  } catch (const InputError& error) {
    throw InputError(fmt::format(
        "{}; to start afresh, give another output.dir or checkpoint.resume=no", error.what()));
  }
  for (const std::string& warning : warnings_) console_.warn(warning);
}

void Monitor::started(SolverState& state) {
  const auto timer = all_.profile().time(Phase::read);
  if (!folder_.empty()) restore(state);
  on_start_();
  last_tick_ = history_written_ = clock_zero_ = now();
  traffic_at_start_ = traffic_so_far_ = all_.profile().traffic();
  if (history_.empty()) return;
  resumed_at_ = saved_at_ = iterations();
  clock_zero_ -= history_[history_.size() - history_columns.size() + seconds_column];
  console_.say(fmt::format("resuming from the checkpoint at iteration {}", resumed_at_));
}

double Monitor::truth_error(SolverState& state) {
  if (!problem_.truth) return std::numeric_limits<double>::quiet_NaN();
  if (!estimate_)
    estimate_ = std::make_unique<Tensor>(problem_.truth->grid(), problem_.truth->shape(),
                                         problem_.truth->field());
  state.estimate(*estimate_);
  return problem_.error_of(*estimate_).value();
}

bool Monitor::iterated(const Iteration& iteration, SolverState& state) {
  const auto timer = all_.profile().time(Phase::monitor);
  const double error = truth_error(state);
  longest_iteration_ = std::max(longest_iteration_, now() - last_tick_);
  // Leave time for one more iteration, and then for a checkpoint.
  const bool out_of_time =
      now() + 3 * longest_iteration_ + std::max(2 * longest_save_, 0.5) > deadline_;

  // Processes differ in their clocks and signals, so they agree on what is due.
  const Traffic before = std::exchange(traffic_so_far_, all_.profile().traffic());
  std::array agreed{stop_requested() || out_of_time ? 1.0 : 0.0, now() - clock_zero_,
                    traffic_so_far_.bytes - before.bytes,
                    traffic_so_far_.messages - before.messages, now() - history_written_};
  all_.max(agreed);
  const auto [stop, seconds, bytes, messages, unwritten_seconds] = agreed;
  history_.insert(history_.end(), {static_cast<double>(iteration.number), iteration.objective,
                                   iteration.change, error, iteration.step,
                                   static_cast<double>(iteration.rank), seconds, bytes, messages});

  const Index every = config_.integer("checkpoint.every").value_or(0);
  if (every > 0 && iteration.number % every == 0 && std::isfinite(iteration.objective)) save(state);
  if (unwritten_seconds > 30 && !folder_.empty()) write_history();
  console_.progress(iteration, options_);
  last_tick_ = now();
  return stop == 0;
}

void Monitor::finished(StopReason reason, SolverState& state) {
  estimate_.reset();
  if (folder_.empty()) return;
  const bool keeps_checkpoints = !config_.is("checkpoint.every", "0") || resumed_at_ > 0;
  if (reason == StopReason::diverged) {
    checkpoints_.clear();  // it would only stand in the way of a run with a better step
  } else if (reason == StopReason::interrupted || keeps_checkpoints) {
    save(state);
  }
  write_history();
}

void Monitor::save(SolverState& state) {
  if (saved_at_ == iterations()) return;
  const auto timer = all_.profile().time(Phase::write);
  const double began = now();
  checkpoints_.save([&](Archive& to) { describe(to, state); });
  saved_at_ = iterations();
  longest_save_ = std::max(longest_save_, now() - began);
}

void Monitor::write_history() {
  const auto timer = all_.profile().time(Phase::write);
  all_.on_first([&] {
    std::string text = fmt::format("{}\n", fmt::join(history_columns, ","));
    for (std::size_t at = 0; at < history_.size(); ++at) {
      if (std::isfinite(history_[at])) fmt::format_to(std::back_inserter(text), "{}", history_[at]);
      text += (at + 1) % history_columns.size() == 0 ? '\n' : ',';
    }
    write_text(folder_ / "history.csv", text);
  });
  history_written_ = now();
}

}  // namespace tubal
