#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "tubal/tensor/tensor.hpp"

namespace tubal {

class ObservedEntries;

/// One term f_j of a batch, with its weight in the estimate of F.
struct Draw {
  Index term;
  double weight;
};

/// A differentiable function F of a tensor, to be minimised. Only `evaluate` is required; the rest
/// makes solvers faster or enables some. Every call is collective and returns the same value on all
/// processes. F is real even where the tensor is complex. Its gradient then holds the derivatives
/// by the real and the imaginary parts.
class Objective {
 public:
  Objective(Grid grid, Shape shape, Field field = Field::real)
      : grid_(std::move(grid)), shape_(shape), field_(field) {}
  virtual ~Objective() = default;

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Field field() const { return field_; }

  /// Returns F(x) and overwrites `gradient` with its gradient.
  virtual double evaluate(const Tensor& x, Tensor& gradient) = 0;

  /// The second derivative of F(x + t direction) at t = 0. By default a difference of gradients.
  virtual double curvature(const Tensor& x, const Tensor& direction);

  /// Whether F is a sum of squares of affine functions, so that F = 0 means a perfect fit and the
  /// curvature does not depend on x.
  [[nodiscard]] virtual bool is_least_squares() const { return false; }

  /// F(0), with nothing held out.
  virtual double value_at_zero();

  /// The built-in completion gives the solvers its entries; other objectives leave this alone.
  [[nodiscard]] virtual const ObservedEntries* observed_entries() const { return nullptr; }

  // For stoistht and bstoistht, which need F = (1/M) sum f_j.

  /// M, or 0 if F is not such a sum.
  [[nodiscard]] virtual Index terms() const { return 0; }
  /// Like evaluate, for the sum of weight f_term over a batch. Every process gets the whole batch,
  /// unless own_terms says which it needs.
  virtual double evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient);
  /// The largest curvature of each f_j in a unit direction, such as |A_j|^2; a single number stands
  /// for all. Norm-weighted draws and automatic steps need it.
  virtual std::vector<double> term_curvatures();

  // For choosing the rank from measurements that the solver has not seen.

  /// Leaves a random share of the terms out of F. Returns how many; 0 if that is not supported.
  virtual Index hold_out(double /*share*/, std::uint64_t /*seed*/) { return 0; }
  /// The relative error of x on the terms left out.
  virtual double held_out_error(const Tensor& /*x*/) { return 0; }
  /// Puts them back.
  virtual void release() {}

  /// The terms that this process evaluates, ascending. If they are given, its batches have no
  /// others.
  virtual std::optional<std::span<const Index>> own_terms() { return std::nullopt; }

  /// Whether a single term may lie wholly along the tensors of low rank, as an entry does. A random
  /// measurement does not, and so allows a longer stochastic step.
  [[nodiscard]] virtual bool is_coherent() const { return false; }

 private:
  Grid grid_;
  Shape shape_;
  Field field_;
};

}  // namespace tubal
