#pragma once

#include <string>

#include "tubal/parallel/communicator.hpp"

// What this process needs beside its share of an array, in bytes. Both are collective.

namespace tubal {

double reading_workspace(const Communicator& communicator, const std::string& source);
double writing_workspace(const Communicator& communicator, const std::string& target,
                         const Extents& extents);

/// Collective. Whether the target is a picture that has no room for a negative value.
bool holds_only_pixels(const Communicator& communicator, const std::string& target);

}  // namespace tubal
