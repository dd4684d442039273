#include "tubal/experiment/record/outputs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/io/array.hpp"
#include "tubal/io/base/files.hpp"
#include "tubal/io/base/shared_file.hpp"

namespace tubal {
namespace {

namespace fs = std::filesystem;

fs::path settled_path(const fs::path& path) {
  std::error_code error;
  const fs::path found = fs::weakly_canonical(fs::absolute(path, error), error);
  const fs::path full = error ? path.lexically_normal() : found;
  return full.has_filename() ? full : full.parent_path();
}

bool same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored) || settled_path(a) == settled_path(b);
}

bool lies_in(const fs::path& path, const fs::path& folder) {
  return settled_path(path).string().starts_with(settled_path(folder).string() + "/");
}

}  // namespace

void require_not_input(const Communicator& all, const std::string& target,
                       const std::vector<std::string>& inputs) {
  all.on_first([&] {
    const fs::path written = file_of(target);
    for (const std::string& input : inputs) {
      if (input.empty()) continue;
      const fs::path read = file_of(input);
      std::error_code ignored;
      if (same_file(written, read) || (lies_in(written, read) && fs::exists(written, ignored))) {
        throw InputError(
            fmt::format("{}: this output would overwrite the input {}", target, input));
      }
    }
  });
}

void make_folder(const Communicator& all, const fs::path& folder) {
  all.on_first([&] {
    std::error_code error;
    fs::create_directories(folder, error);
    if (!error && access(folder.c_str(), W_OK | X_OK) != 0)
      error = {errno, std::generic_category()};
    if (error) {
      throw InputError(
          fmt::format("{}: cannot write to this folder: {}", folder.string(), error.message()));
    }
  });
  naming(folder, [&] { const SharedAsideFile trial(all, folder / "trial", 0); });
}

fs::path run_folder(const Config& config) {
  if (config.has("output.dir")) return config.text("output.dir");
  if (!config.source().empty()) return fs::absolute("runs" / config.source().stem());
  return settled_path(file_of(config.text("output.file"))) += ".run";
}

void prepare_outputs(const Communicator& all, const Config& config, const RunPlan& plan) {
  std::vector<std::string> inputs{config.source()};
  for (const Key& key : all_keys()) {
    const std::string name(key.name);
    if (key.role == Role::input && config.names_file(name)) inputs.push_back(config.text(name));
  }
  const fs::path folder = config.text("output.dir");
  const std::string source = config.names_file("data.input") ? config.text("data.input") : "";
  std::vector<std::string> targets;
  for (const std::string key : {"output.file", "output.outliers", "output.given", "output.truth"}) {
    if (!config.has(key)) continue;
    const std::string& target = config.text(key);
    require_not_input(all, target, inputs);
    all.on_first([&] {
      if (std::ranges::any_of(
              targets, [&](auto& other) { return same_file(file_of(other), file_of(target)); }))
        throw InputError(target + ": two outputs have this name");
    });
    targets.push_back(target);
    if (!folder.empty() && all.max(lies_in(file_of(target), folder) ? 1.0 : 0.0) > 0)
      make_folder(all, folder);
    check_writable(all, target,
                   key == "output.given" ? plan.size.given_extents : plan.axes.extents(), source,
                   plan.size.outline.field);
  }
  forbid(folder.empty() && !config.is("checkpoint.every", "0"),
         "checkpoint.every needs output.dir");
  if (!folder.empty()) make_folder(all, folder);
}

void store_config(const Communicator& all, const Config& config, fs::path path) {
  all.on_first([&] {
    if (same_file(path, config.source())) path.replace_extension(".resolved.ini");
    write_text(path, config.to_ini());
  });
}

void store_choice(const Communicator& all, const Config& asked, Config chosen) {
  const fs::path folder = chosen.text("output.dir");
  if (chosen.to_ini() == asked.to_ini()) {
    std::error_code ignored;
    if (all.is_first() && !same_file(folder / "choice.ini", asked.source()))
      fs::remove(folder / "choice.ini", ignored);
    return;
  }
  chosen.set("output.dir", folder / "rerun");
  store_config(all, chosen, folder / "choice.ini");
}

}  // namespace tubal
