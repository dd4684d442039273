#pragma once

#include <memory>
#include <span>

#include "tubal/operators/linear_operator.hpp"
#include "tubal/problems/objective.hpp"

// The built-in objectives. Every function here is collective.

namespace tubal {

/// F = |P(X - Y)|^2 / 2, where P keeps the entries of `data` that are finite. It is over
/// the field of `data`.
std::unique_ptr<Objective> make_completion(const Tensor& data);
/// The same, where values exist only at the nonzero entries of `domain`. The rest are not used, and
/// are NaN in a result.
std::unique_ptr<Objective> make_completion(const Tensor& data, const Tensor& domain);

/// F = |A vec(X) - y|^2 / (2M). Each process gives its rows of A, row-major, as
/// split({0, M}, processes, process) assigns them, and all of y.
std::unique_ptr<Objective> make_sensing(const Grid& grid, Shape shape, Buffer rows,
                                        std::span<const double> measurements);
/// The same, where each process gives only the entries of y for its rows, of `count` in all.
std::unique_ptr<Objective> make_sensing(const Grid& grid, Shape shape, Buffer rows,
                                        std::span<const double> own_measurements, Index count);

/// F = |A X - y|^2 / (2M) for any operator, over its field. Each process gives the values of the
/// measurements that it owns. Throws InputError if the operator fails the dot test.
std::unique_ptr<Objective> make_sensing(std::unique_ptr<LinearOperator> map,
                                        std::span<const double> own_measurements);

}  // namespace tubal
