#include "tubal/experiment/record/former_identity.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>

#include "tubal/config/keys.hpp"
#include "tubal/core/random.hpp"
#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {
namespace {

/// What format 1 would hold under the key: a shape, or a text that ends in this hash.
std::string former_value(const std::string& key, const Problem& problem) {
  if (key == "data.shape") return to_string(problem.objective->shape());
  if (problem.former_hashes.contains(key)) return problem.former_hashes.at(key);
  // An input in which gaps were made counted as the truth.
  const std::string file =
      key == "data.truth" && !problem.digests.contains(key) ? "data.input" : key;
  if (!problem.digests.contains(file)) return "none";
  const std::string& digest = problem.digests.at(file);
  return digest.substr(digest.rfind(' ') + 1);
}

/// Copying and renaming can keep a file's modification time, but not its change time.
std::pair<time_t, long> last_touched(const std::filesystem::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) return {std::numeric_limits<time_t>::max(), 0};
  return {status.st_ctim.tv_sec, status.st_ctim.tv_nsec};
}

Identity from_format_1(const Identity& stored, const Identity& current, const Problem& problem) {
  Identity upgraded;
  const auto take_current = [&](const std::string& key) {
    if (current.contains(key)) upgraded[key] = current.at(key);
  };
  // Format 1 knew these only by the data that came of them.
  for (const char* key :
       {"data.input", "data.mask", "data.mask_marks", "data.missing", "data.truth"})
    take_current(key);
  for (const auto& [key, value] : stored) {
    const bool is_data = key == "data.shape" || value.find(" with hash ") != std::string::npos;
    if (is_data && value.substr(value.rfind(' ') + 1) == former_value(key, problem)) {
      take_current(key);
    } else {
      upgraded[key] = value;
    }
  }
  return upgraded;
}

}  // namespace

Identity upgrade_identity(const Identity& stored, Index format, const Identity& current,
                          const Problem& problem) {
  Identity upgraded = format == 1 ? from_format_1(stored, current, problem) : stored;
  // In sensing, auto stood for cg, and was stored as that with its default transform.
  const auto drop_default = [&](const std::string& key, const std::string& value) {
    if (!current.contains(key) && upgraded.contains(key) && upgraded.at(key) == value)
      upgraded.erase(key);
  };
  if (outline_of(*problem.objective).has_operator && !current.contains("solver.method")) {
    drop_default("solver.method", "cg");
    drop_default("solver.transform", "fft");
  }
  return upgraded;
}

std::string settings_digest(const Config& config) {
  std::uint64_t hash = 0;
  for (const Key& key : all_keys()) {
    const std::string name(key.name);
    const bool is_incidental = key.role == Role::incidental || name.starts_with("output.");
    if (is_incidental || config.is_default(name)) continue;
    hash = hash_text(name + "=" + config.text(name) + "\n", hash);
  }
  return fmt::format("{:016x}", hash);
}

bool inputs_precede(const Config& config, const std::filesystem::path& file) {
  const auto written = last_touched(file);
  return std::ranges::all_of(all_keys(), [&](const Key& key) {
    const std::string name(key.name);
    if (key.role != Role::input || !config.names_file(name)) return true;
    const std::filesystem::path input = file_of(config.text(name));
    auto latest = last_touched(input);
    std::error_code no_folder;
    for (const auto& frame : std::filesystem::directory_iterator(input, no_folder))
      latest = std::max(latest, last_touched(frame));
    return latest < written;
  });
}

}  // namespace tubal
