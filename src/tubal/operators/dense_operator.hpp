#pragma once

#include <cstdint>

#include "tubal/operators/linear_operator.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {

/// A dense matrix, partitioned by rows. vec(X) is replicated, being small beside the matrix.
class DenseOperator final : public LinearOperator {
 public:
  /// Collective. `rows` are this process's, row-major, as `split` assigns them.
  DenseOperator(const Grid& grid, Shape shape, Index measurements, Buffer rows);

  void apply(const Tensor& x, std::span<double> values) override;
  void adjoint(std::span<const double> values, Tensor& x) override;
  /// Reads each row of nonzero weight from memory once, and takes one collective sum.
  double misfit(const Tensor& x, std::span<const double> y, std::span<const double> weights,
                Tensor& gradient) override;
  std::vector<double> squared_row_norms() override;
  [[nodiscard]] bool is_coherent() const override { return false; }

  [[nodiscard]] std::span<const double> row(Index local) const {
    return std::span(rows_).subspan(local * size_, size_);
  }

 private:
  void clear_totals();
  /// Sums the threads' and the processes' totals, and returns the extra number at their end.
  double collect(Tensor& x);

  Communicator all_;
  Index size_;
  Buffer rows_;
  Placement whole_;
  Placement mine_;
  Redistribution replicate_;
  Buffer x_;
  std::vector<Buffer> totals_;  // per thread
  std::vector<Index> weighted_;
};

enum class Ensemble { gaussian, rademacher };

/// What such an operator allocates on this process.
double dense_operator_bytes(const Communicator& all, Shape shape, Index measurements);

/// This process's rows of a random matrix whose entries have the given variance.
Buffer random_rows(const Communicator& all, Shape shape, Index measurements, Ensemble ensemble,
                   double variance, std::uint64_t seed);

}  // namespace tubal
