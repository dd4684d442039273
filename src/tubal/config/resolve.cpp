#include "tubal/config/resolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal {
namespace {

/// The options that the library's messages name, with their keys.
constexpr auto option_keys = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"`method`", "solver.method"},
    {"`rank`", "solver.rank"},
    {"`step`", "solver.step"},
    {"`svd.method`", "solver.svd"},
    {"`svd.tolerance`", "solver.svd_tol"},
    {"`batch_size`", "solver.batch_size"},
    {"`probabilities`", "solver.probabilities"},
    {"`smooth_axes`", "solver.smooth_axes"},
    {"`variable_axis`", "data.variable_axis"},
    {"`sensitivity`", "data.sensitivity"},
    {"`background_axis`", "data.background"},
    {"`bounds`", "data.bounds"},
    {"`recipe`", "solver.recipe"},
    {"`patches`", "solver.patches"},
});

// A key's words are listed in the order of its enumeration.
template <class Choice>
Choice choice_of(const Config& config, const std::string& key) {
  const std::vector<std::string> words = split_text(find_key(key).words, "|");
  return static_cast<Choice>(std::ranges::find(words, config.text(key)) - words.begin());
}

template <class Choice>
std::string word_for(const std::string& key, Choice choice) {
  return split_text(find_key(key).words, "|").at(static_cast<std::size_t>(choice));
}

std::optional<Bounds> read_bounds(const std::string& text) {
  if (text == "auto") return std::nullopt;
  Bounds bounds;
  const std::size_t dots = text.find("..");
  if (dots == std::string::npos) return bounds;
  if (dots > 0) bounds.low = std::strtod(text.substr(0, dots).c_str(), nullptr);
  if (dots + 2 < text.size()) bounds.high = std::strtod(&text[dots + 2], nullptr);
  return bounds;
}

void read_blend_keys(const Config& config, const Axes& axes, SolverOptions& options) {
  options.effort = choice_of<Effort>(config, "solver.effort");
  options.denoises = config.is("output.observed", "model");
  options.bounds = read_bounds(config.text("data.bounds"));
  options.finds_variable_axis = config.is("data.variable_axis", "auto");
  if (const auto axis = config.integer("data.variable_axis"))
    options.variable_axis = axes.working_axis(*axis);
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
    const std::vector<std::string> name = split_text(fields[0], "/");
    options.recipe.push_back(
        {.method = method_named(name.empty() ? "" : name[0]).value_or(Method::automatic),
         .steps = std::stoll(fields[1]),
         .weight = std::strtod(fields[2].c_str(), nullptr),
         .axis = name.size() > 1 ? std::optional(axes.working_axis(std::stoll(name[1])))
                                 : std::nullopt});
  }
}

void record_blend_keys(const SolverOptions& options, const Axes& axes, Config& config) {
  if (options.smooth_axes) {
    std::string text = options.smooth_axes->empty() ? "none" : "";
    for (const int axis : *options.smooth_axes) text += fmt::format("{} ", axes.user_axis(axis));
    config.set("solver.smooth_axes", text);
  }
  if (options.variable_axis)
    config.set("data.variable_axis", std::to_string(axes.user_axis(*options.variable_axis)));
  std::string recipe;
  for (const Ingredient& part : options.recipe) {
    const std::string axis = part.axis ? fmt::format("/{}", axes.user_axis(*part.axis)) : "";
    recipe += fmt::format("{}{}:{}:{} ", describe(part.method).name, axis, part.steps, part.weight);
  }
  config.set("solver.recipe", recipe);
}

std::optional<std::vector<Shape>> read_patches(const std::string& text) {
  if (text == "auto") return std::nullopt;
  std::vector<Shape> patches;
  for (const std::string& patch : split_text(text == "none" ? "" : text, "+")) {
    const std::vector<std::string> sides = split_text(patch, "x");
    patches.push_back({std::stoll(sides[0]), std::stoll(sides[1]), std::stoll(sides[2])});
  }
  return patches;
}

std::string patches_text(std::span<const Shape> patches) {
  std::string text;
  for (const Shape patch : patches) (text += text.empty() ? "" : "+") += to_string(patch);
  return patches.empty() ? "none" : text;
}

}  // namespace

bool separates_outliers(const Config& config) {
  if (!config.is("data.outliers", "auto")) return config.is("data.outliers", "separate");
  return config.is("solver.method", "rpca") || config.has("output.outliers") ||
         config.has("data.background") || !config.is("generate.outliers", "0");
}

SolverOptions solver_options(const Config& config, const Axes& axes) {
  SolverOptions options;
  options.method = method_named(config.text("solver.method")).value();
  options.rank = config.integer("solver.rank");
  options.step = config.number("solver.step").value_or(1);
  options.step_rule = config.is("solver.step", "auto")         ? StepRule::automatic
                      : config.is("solver.step", "linesearch") ? StepRule::line_search
                      : config.is("solver.step", "bb")         ? StepRule::barzilai_borwein
                      : config.is("solver.step", "trust")      ? StepRule::trust_region
                                                               : StepRule::fixed;
  options.svd = {choice_of<SvdMethod>(config, "solver.svd"),
                 config.number("solver.svd_tol").value_or(0)};
  options.tolerance = config.number("solver.tol");
  options.max_iterations = config.integer("solver.max_iterations");
  options.batch_size = config.integer("solver.batch_size");
  options.sampling = choice_of<Sampling>(config, "solver.probabilities");
  if (config.is("solver.transform", "fft")) options.transform = Transform::Kind::fft;
  if (config.is("solver.transform", "dct")) options.transform = Transform::Kind::dct;
  if (config.has_array("solver.transform")) options.transform = Transform::Kind::matrix;
  options.tube_axes = axes.tube_axes();
  options.seed = config.integer("run.seed").value_or(0);
  options.separates = separates_outliers(config);
  options.sensitivity = config.number("data.sensitivity").value_or(1);
  if (const auto axis = config.integer("data.background"))
    options.background_axis = axes.working_axis(*axis);
  read_blend_keys(config, axes, options);
  options.patches = read_patches(config.text("solver.patches"));
  return options;
}

void record_options(const SolverOptions& options, const Axes& axes, Config& config) {
  const auto record = [&](const char* key, const auto& value) {
    if (value) config.set(key, fmt::format("{}", *value));
  };
  config.set("solver.method", std::string(describe(options.method).name));
  config.set("solver.svd", word_for("solver.svd", options.svd.method));
  if (options.separates) config.set("data.outliers", "separate");
  record_blend_keys(options, axes, config);
  if (options.patches) config.set("solver.patches", patches_text(*options.patches));
  record("solver.rank", options.rank);
  record("solver.tol", options.tolerance);
  record("solver.max_iterations", options.max_iterations);
  record("solver.batch_size", options.batch_size);
  if (options.transform == Transform::Kind::fft) config.set("solver.transform", "fft");
  if (options.transform == Transform::Kind::dct) config.set("solver.transform", "dct");
}

std::string with_key_names(std::string message) {
  for (const auto& [option, key] : option_keys) {
    for (std::size_t at = 0; (at = message.find(option, at)) != std::string::npos;)
      message.replace(at, option.size(), key);
  }
  return message;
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
