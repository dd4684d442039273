#pragma once

#include "tubal/linalg/matrix.hpp"
#include "tubal/linalg/vector_unit.hpp"

namespace tubal {

enum class Triangle { whole, upper };

/// c = a^H b for thin complex matrices, as inner products of their columns where they lie. With
/// Triangle::upper, entries below the diagonal may be left zero.
void compute_overlaps(View c, ConstView a, ConstView b, Triangle wanted = Triangle::whole,
                      VectorUnit unit = best_vector_unit());

}  // namespace tubal
