#pragma once

#include <memory>

#include "tubal/operators/linear_operator.hpp"
#include "tubal/problems/objective.hpp"

namespace tubal {

/// F = |A vec(X) - y|^2 / (2M), with terms f_j = |A_j X - y_j|^2 / 2.
class Sensing final : public Objective {
 public:
  /// Collective. `y` has the measurements that this process owns.
  Sensing(std::unique_ptr<LinearOperator> map, std::vector<double> y);

  [[nodiscard]] LinearOperator& map() { return *map_; }
  [[nodiscard]] std::span<const double> values() const { return y_; }
  /// The root mean square of the values that are held out just now.
  [[nodiscard]] double held_out_size() const;

  /// The norm of what the best constant tensor leaves of y, over that of y.
  double relative_deviation();

  double evaluate(const Tensor& x, Tensor& gradient) override;
  double curvature(const Tensor& x, const Tensor& direction) override;
  [[nodiscard]] bool is_least_squares() const override { return true; }

  [[nodiscard]] Index terms() const override { return map_->measurements(); }
  double evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) override;
  std::optional<std::span<const Index>> own_terms() override { return map_->owned(); }
  std::vector<double> term_curvatures() override { return map_->squared_row_norms(); }
  [[nodiscard]] bool is_coherent() const override { return map_->is_coherent(); }

  Index hold_out(double share, std::uint64_t seed) override;
  double held_out_error(const Tensor& x) override;
  void release() override;

 private:
  std::unique_ptr<LinearOperator> map_;
  std::vector<double> y_;
  std::vector<double> weights_;  // by measurement: 1/M, or 0 while held out
  std::vector<double> scratch_;
};

}  // namespace tubal
