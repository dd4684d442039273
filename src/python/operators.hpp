#pragma once

#include <pybind11/pybind11.h>

#include "tubal/config/config.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal::python {

/// Of a package's Operator, which must outlive the result. It needs the GIL, and the result does
/// not.
GivenOperator given_operator(pybind11::handle described);

/// Collective. Moves such tensors to every process, as NumPy holds them in Fortran order.
Redistribution move_to_numpy(const Grid& grid, Shape shape, Field field);

}  // namespace tubal::python
