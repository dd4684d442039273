#include "tubal/experiment/record/identity.hpp"

#include "tubal/config/keys.hpp"

namespace tubal {
namespace {

bool matters(const Key& key, const Config& config, Sameness sameness) {
  switch (key.role) {
    case Role::iterates:
      return true;
    case Role::input:  // beside measurements, a truth serves only to report errors
      return sameness == Sameness::result || key.name != "data.truth" ||
             !config.has("sensing.measurements");
    case Role::ending:
      return sameness == Sameness::result;
    case Role::incidental:
      break;
  }
  return false;
}

}  // namespace

Identity identify(const Config& config, const Digests& digests, Sameness sameness) {
  Identity identity;
  for (const Key& key : all_keys()) {
    const std::string name(key.name);
    const std::string& value = config.text(name);
    if (!matters(key, config, sameness) || config.is_default(name)) continue;
    // An output is known by its own name, so that the run's folder may move.
    identity[name] = !config.has_array(name)   ? value
                     : key.role == Role::input ? digests.at(name)
                                               : std::filesystem::path(value).filename().string();
  }
  if (sameness == Sameness::iterates && config.is("solver.svd", "scalapack"))
    identity["solver.svd"] = "lapack";  // they keep the same state
  return identity;
}

}  // namespace tubal
