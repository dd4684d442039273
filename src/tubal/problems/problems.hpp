#pragma once

#include <memory>
#include <span>

#include "tubal/problems/objective.hpp"

// The built-in objectives. Every function here is collective.

namespace tubal {

/// F = |P(X - Y)|^2 / 2, where P keeps the entries of `data` that are finite.
std::unique_ptr<Objective> make_completion(const Tensor& data);

/// F = |A vec(X) - y|^2 / (2M). Each process gives its rows of A, row-major, as
/// split({0, M}, processes, process) deals them, and all of y.
std::unique_ptr<Objective> make_sensing(const Grid& grid, Shape shape, Buffer rows,
                                        std::span<const double> measurements);

}  // namespace tubal
