#pragma once

#include "tubal/experiment/load/problem.hpp"
#include "tubal/experiment/record/identity.hpp"

// How earlier releases told runs apart, for what they stored.

namespace tubal {

/// The identity in a checkpoint of format 1 or 2, in today's terms. What agrees with the problem
/// takes its value from `current`, and what does not is left to differ.
Identity upgrade_identity(const Identity& stored, Index format, const Identity& current,
                          const Problem& problem);

/// A hash of the settings, with files by their paths.
std::string settings_digest(const Config& config);

/// Whether every input was last touched before the file was written. A summary with no identity has
/// no other witness that they are the same.
bool inputs_precede(const Config& config, const std::filesystem::path& file);

}  // namespace tubal
