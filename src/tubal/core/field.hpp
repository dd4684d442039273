#pragma once

#include "tubal/core/geometry.hpp"

namespace tubal {

/// Whether numbers are real or complex is a run-time fact: even a real tensor has transformed
/// slices of both kinds.
enum class Field { real, complex };

/// Doubles per entry.
constexpr Index parts(Field field) { return field == Field::complex ? 2 : 1; }

/// The field that holds both.
constexpr Field common_field(Field a, Field b) { return a == Field::complex ? a : b; }

/// The extents of an array's real numbers. A complex one has a last axis for its two parts.
inline Extents with_parts(Extents extents, Field field) {
  if (field == Field::complex) extents.push_back(2);
  return extents;
}

}  // namespace tubal
