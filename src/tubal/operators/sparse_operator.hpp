#pragma once

#include "tubal/core/field.hpp"

namespace tubal {

/// The most that make_sparse allocates on all the processes together, beside its argument.
double sparse_operator_bytes(Index rows, Index columns, Index entries, Field field);

}  // namespace tubal
