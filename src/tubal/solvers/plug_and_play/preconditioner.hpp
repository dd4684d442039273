#pragma once

#include "tubal/operators/linear_operator.hpp"

namespace tubal {

/// Approximates (A A^H)^-1, for an operator that is known only by its products. Lists have an
/// entry for each of this process's values. Every call is collective.
///
/// If the rows are orthogonal, it is exact. Otherwise it is a Chebyshev polynomial in W A A^H. The
/// weights W are uniform unless that leaves the eigenvalues far apart. They then even out the rows'
/// norms, and damp the measurements of a constant, which dominate where all entries of A are
/// positive.
class Preconditioner {
 public:
  /// `work` is a tensor for the operator, which any call may overwrite. Rows that are known to be
  /// alike are evened out only if the operator is ill-conditioned.
  Preconditioner(LinearOperator& map, Tensor& work, std::uint64_t seed, bool has_like_rows);

  [[nodiscard]] bool is_exact() const { return roots_.empty(); }
  [[nodiscard]] bool is_ill_conditioned() const { return is_ill_conditioned_; }
  /// Of the rows. Estimates, unless it is exact.
  [[nodiscard]] const std::vector<double>& squared_norms() const { return norms_; }
  /// A 1.
  [[nodiscard]] const std::vector<double>& of_ones() const { return of_ones_; }
  /// The trace of W A A^H over N, but at most 1: M / N for orthogonal rows, and less for others.
  [[nodiscard]] double measured_share() const;

  /// Applies it for the operator without the values `left_out`, which become 0.
  void apply(std::vector<double>& residual, std::span<const Index> left_out);

 private:
  [[nodiscard]] std::vector<double> signs(Index probe) const;
  [[nodiscard]] double total(std::span<const double> a, std::span<const double> b) const;
  /// A A^H values.
  std::vector<double> gram_times(std::span<const double> values);
  bool find_orthogonal_norms();
  void estimate_norms();
  void invert_norms();
  void damp_constant();
  /// Of W A A^H.
  double largest_eigenvalue();
  void weigh(std::vector<double>& values, std::span<const Index> left_out) const;

  LinearOperator& map_;
  Tensor& work_;
  std::uint64_t seed_;
  std::vector<double> of_ones_;
  std::vector<double> norms_;
  std::vector<double> weights_;
  double damping_ = 0;         // the share of a constant's measurements that W takes out
  std::vector<double> roots_;  // of the polynomial
  bool is_ill_conditioned_ = false;
};

}  // namespace tubal
