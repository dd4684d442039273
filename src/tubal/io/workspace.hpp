#pragma once

#include <string>

#include "tubal/core/field.hpp"
#include "tubal/parallel/communicator.hpp"

// What a run must know of its files beforehand. All is collective.

namespace tubal {

struct ArrayHeader {
  Extents extents;
  Field field = Field::real;
  /// As an Array's.
  std::string format = {};
};

ArrayHeader read_header(const Communicator& communicator, const std::string& source);

/// What this process needs beside its share of an array, in bytes.
double reading_workspace(const Communicator& communicator, const std::string& source);
double writing_workspace(const Communicator& communicator, const std::string& target,
                         const ArrayHeader& array);

/// Whether an array from `source` becomes a picture there that has no room for a negative value.
bool holds_only_pixels(const Communicator& communicator, const std::string& target,
                       const std::string& source);

}  // namespace tubal
