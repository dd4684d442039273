#pragma once

#include <cstdint>
#include <memory>

#include "tubal/operators/linear_operator.hpp"
#include "tubal/parallel/redistribution.hpp"
#include "tubal/tensor/fftw_plan.hpp"

namespace tubal {

/// A matrix-free operator: random signs, the 3-D Hartley transform, then M coefficients at random.
/// Its rows are orthogonal with squared norm N, as if its entries had variance 1.
class FastOperator final : public LinearOperator {
 public:
  /// Collective.
  FastOperator(const Grid& grid, Shape shape, Index measurements, std::uint64_t seed);

  void apply(const Tensor& x, std::span<double> values) override;
  void adjoint(std::span<const double> values, Tensor& x) override;
  std::vector<double> squared_row_norms() override { return {static_cast<double>(size_)}; }
  [[nodiscard]] bool is_coherent() const override { return false; }
  [[nodiscard]] HoldOutGroups hold_out_groups() const override {
    return {measurements(), {owned().begin(), owned().end()}, ShowsError::fully};
  }

 private:
  /// What this process holds of the transform's input and of its coefficients.
  struct Slabs {
    Range columns;
    Range rows;
  };

  Slabs plan_in_slabs(Shape shape);
  Slabs plan_alone(Shape shape);
  void flip_signs();
  void execute(const Plan& plan);

  Communicator all_;
  Index size_;
  std::vector<Index> places_;  // of the owned measurements among the coefficients
  std::vector<signed char> signs_;
  Buffer slab_;
  std::unique_ptr<Redistribution> to_slab_;
  Plan forward_;
  Plan backward_;
};

/// What such an operator allocates on this process, with its measurements.
double fast_operator_bytes(const Communicator& all, Shape shape, Index measurements);

}  // namespace tubal
