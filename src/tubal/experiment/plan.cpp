#include "tubal/experiment/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "tubal/algebra/thresholder.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/keys.hpp"
#include "tubal/io/array.hpp"
#include "tubal/solvers/solver.hpp"

namespace tubal {
namespace {

// A key's words are listed in the order of its enumeration.
template <class Choice>
Choice choice_named(const std::string& key, const std::string& word) {
  const std::vector<std::string> words = split_text(find_key(key).words, "|");
  return static_cast<Choice>(std::ranges::find(words, word) - words.begin());
}

template <class Choice>
Choice choice_of(const Config& config, const std::string& key) {
  return choice_named<Choice>(key, config.text(key));
}

template <class Choice>
std::string word_for(const std::string& key, Choice choice) {
  return split_text(find_key(key).words, "|").at(static_cast<std::size_t>(choice));
}

void read_blend_keys(const Config& config, const Axes& axes, SolverOptions& options) {
  if (!config.is("solver.smooth_axes", "auto")) {
    std::vector<int>& smooth = options.smooth_axes.emplace();
    for (const std::string& axis : split_text(config.text("solver.smooth_axes"), "+")) {
      if (axis != "none") smooth.push_back(axes.working_axis(std::stoll(axis)));
    }
  }
  if (config.is("solver.recipe", "auto")) return;
  for (const std::string& part : split_text(config.text("solver.recipe"), "+")) {
    const std::vector<std::string> fields = split_text(part, ":");
    if (fields.size() != 3) throw InputError("solver.recipe has a weight out of range");
    const Method method = choice_named<Method>("solver.method", fields[0]);
    options.recipe.push_back({method > Method::blend ? Method::automatic : method,
                              std::stoll(fields[1]), std::strtod(fields[2].c_str(), nullptr)});
  }
}

void record_blend_keys(const SolverOptions& options, const Axes& axes, Config& config) {
  if (options.smooth_axes) {
    std::string text = options.smooth_axes->empty() ? "none" : "";
    for (const int axis : *options.smooth_axes) text += fmt::format("{} ", axes.user_axis(axis));
    config.set("solver.smooth_axes", text);
  }
  std::string recipe;
  for (const Ingredient& part : options.recipe) {
    recipe +=
        fmt::format("{}:{}:{} ", word_for("solver.method", part.method), part.steps, part.weight);
  }
  config.set("solver.recipe", recipe);
}

void forbid(bool contradiction, const char* message) {
  if (contradiction) throw InputError(message);
}

void check_sources(const Config& config, bool is_sensing) {
  const bool is_generated = !config.is("generate.tensor", "none");
  const bool has_tensor = is_generated || config.has("data.input");
  forbid(is_generated && config.has("data.input"), "give data.input or generate.tensor, not both");
  forbid(is_generated && !config.has("data.shape"), "generate.tensor needs data.shape");
  if (!is_sensing) {
    forbid(!has_tensor, "there is no data: give data.input, generate.tensor or sensing.matrix");
    return;
  }
  forbid(config.has("sensing.matrix") == !config.is("sensing.operator", "none"),
         "sensing needs exactly one of sensing.matrix and sensing.operator");
  forbid(!has_tensor && !config.has("sensing.measurements") && !config.has("data.truth"),
         "sensing needs sensing.measurements, or a tensor to measure");
  forbid(!has_tensor && !config.has("data.shape") && !config.has("data.truth"),
         "sensing needs data.shape");
  forbid(
      config.has("data.mask") || config.has("data.missing") || !config.is("generate.mask", "none"),
      "data.mask, data.missing and generate.mask are for completion, not sensing");
  forbid(config.has("sensing.matrix") && !config.is("solver.tube_axis", "3"),
         "solver.tube_axis must be 3 with sensing.matrix, whose columns fix the order of the axes");
}

Extents find_extents(const Communicator& all, const Config& config) {
  Extents extents = config.lengths("data.shape");
  std::string source = "data.shape";
  for (const char* key : {"data.input", "data.truth"}) {
    if (!config.has(key)) continue;
    const Extents found = read_extents(all, config.text(key));
    if (!extents.empty() && !same_extents(found, extents)) {
      throw InputError(fmt::format("{} is {}, but {} is {}", config.text(key), to_string(found),
                                   source, to_string(extents)));
    }
    if (extents.empty()) extents = found;
    source = config.text(key);
  }
  return extents;
}

Index count_measurements(const Communicator& all, const Config& config, Index size) {
  Index count = 0;
  if (config.has("sensing.measurements")) {
    const Extents extents = read_extents(all, config.text("sensing.measurements"));
    count = count_entries(extents);
    if (!extents.empty() && std::ranges::max(extents) != count) {
      throw InputError(fmt::format("{}: the measurements must be a vector, but are {}",
                                   config.text("sensing.measurements"), to_string(extents)));
    }
  }
  if (!config.has("sensing.matrix")) {
    const double wanted = config.number("sensing.rate").value_or(0) * static_cast<double>(size);
    return count > 0 ? count : std::llround(std::clamp(wanted, 1.0, 0x1p59));
  }
  const Extents extents = read_extents(all, config.text("sensing.matrix"));
  const Index rows = count > 0 ? count : fold(extents).n1;
  if (!same_extents(extents, {rows, size})) {
    throw InputError(
        fmt::format("{}: the sensing matrix is {}, but {} measurements of {} entries need {}x{}",
                    config.text("sensing.matrix"), to_string(extents), rows, size, rows, size));
  }
  return rows;
}

double planned_bytes(const Grid& grid, const Config& config, const RunPlan& plan) {
  const Shape shape = plan.axes.shape();
  const double processes = grid.all().size();
  const auto size = static_cast<double>(shape.size());
  const double share = 8 * size / processes;
  const bool has_truth = config.has("data.truth") || !config.is("generate.tensor", "none") ||
                         !config.is("generate.mask", "none") ||
                         (plan.is_sensing && config.has("data.input"));
  double bytes = has_truth ? 2 * share : 0;
  if (!plan.is_sensing) {
    bytes += share;
  } else if (config.is("sensing.operator", "fast")) {
    bytes += 3 * share + 48 * static_cast<double>(plan.measurements) / processes;
  } else {
    bytes += 8 * size * (std::ceil(static_cast<double>(plan.measurements) / processes) + 3);
  }
  if (shape.n3 > Index{1} << 24) return bytes + 2 * share;  // even the plans would be large
  SolverOptions options = solver_options(config, plan.axes);
  if (options.rank) require_possible_rank(shape, *options.rank);
  const Space space(grid, shape, {Transform::Kind::fft, options.tube_axes});
  return bytes + solver_bytes(space, options, !plan.is_sensing);
}

}  // namespace

RunPlan plan_run(const Grid& grid, const Config& config) {
  const bool is_sensing = !config.is("sensing.operator", "none") || config.has("sensing.matrix") ||
                          config.has("sensing.measurements");
  check_sources(config, is_sensing);
  RunPlan plan{
      Axes(find_extents(grid.all(), config), config.integer("solver.tube_axis").value_or(3)),
      is_sensing, 0, 0};
  if (is_sensing) {
    plan.measurements = count_measurements(grid.all(), config, plan.axes.shape().size());
  }
  plan.bytes = planned_bytes(grid, config, plan);
  return plan;
}

SolverOptions solver_options(const Config& config, const Axes& axes) {
  SolverOptions options;
  options.method = choice_of<Method>(config, "solver.method");
  options.rank = config.integer("solver.rank");
  options.step = config.number("solver.step").value_or(1);
  options.step_rule = config.is("solver.step", "auto")         ? StepRule::automatic
                      : config.is("solver.step", "linesearch") ? StepRule::line_search
                      : config.is("solver.step", "bb")         ? StepRule::barzilai_borwein
                                                               : StepRule::fixed;
  options.svd = {choice_of<SvdMethod>(config, "solver.svd"),
                 config.number("solver.svd_tol").value_or(0)};
  options.tolerance = config.number("solver.tol");
  options.max_iterations = config.integer("solver.max_iterations");
  options.batch_size = config.integer("solver.batch_size");
  options.sampling = choice_of<Sampling>(config, "solver.probabilities");
  options.tube_axes = axes.tube_axes();
  options.seed = config.integer("run.seed").value_or(0);
  read_blend_keys(config, axes, options);
  return options;
}

void record_options(const SolverOptions& options, const Axes& axes, Config& config) {
  const auto record = [&](const char* key, const auto& value) {
    if (value) config.set(key, fmt::format("{}", *value));
  };
  config.set("solver.method", word_for("solver.method", options.method));
  config.set("solver.svd", word_for("solver.svd", options.svd.method));
  record_blend_keys(options, axes, config);
  record("solver.rank", options.rank);
  record("solver.tol", options.tolerance);
  record("solver.max_iterations", options.max_iterations);
  record("solver.batch_size", options.batch_size);
  if (options.transform == Transform::Kind::fft) config.set("solver.transform", "fft");
  if (options.transform == Transform::Kind::dct) config.set("solver.transform", "dct");
}

void set_threads(const Config& config) {
  Index threads = config.integer("run.threads").value_or(0);
  for (const char* variable : {"OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"}) {
    const char* value = std::getenv(variable);
    if (threads < 1 && value != nullptr) threads = std::strtol(value, nullptr, 10);
  }
  set_thread_count(static_cast<int>(std::clamp<Index>(threads, 1, 1024)));
}

}  // namespace tubal
