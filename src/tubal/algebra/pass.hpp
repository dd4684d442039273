#pragma once

#include <span>
#include <vector>

#include "tubal/algebra/band.hpp"
#include "tubal/algebra/factor_exchange.hpp"
#include "tubal/algebra/factored.hpp"

namespace tubal {

/// The tensor left diag(weights) right^H, by reference; no weights means ones.
struct Product {
  Product(const Stack& left_factor, const Stack& right_factor)
      : left(left_factor), right(right_factor) {}
  Product(const Factored& x)  // NOLINT(google-explicit-constructor): it is one
      : left(x.u), right(x.v), weights(&x.s) {}

  const Stack& left;
  const Stack& right;
  const Values* weights = nullptr;
};

/// One pass over a process's block, which is where factors and full tensors meet. It works in
/// panels that stay in cache: a panel is expanded from the factors, visited strip by strip, and
/// multiplied back onto the factors without ever reaching memory. Only factors travel, along the
/// grid's rows and columns. Every call is collective, and allocates only when ranks have grown.
class Pass {
 public:
  /// Gets a strip's index and its transformed values, which it may change, on any thread. What it
  /// returns is summed over this process's strips.
  using Visit = FunctionRef<double(Index strip, std::span<double> values)>;

  explicit Pass(const Space& space);

  /// Visits the strips of x.
  double expand(Product x, Visit visit);
  void expand(Product x, Spectrum& result);
  void expand(Product x, Tensor& result);

  /// The visitor turns the strips of x into those of some tensor G. This gives G V and G^H U, for
  /// x's U and V.
  double project(const Factored& x, Visit visit, Stack& g_v, Stack& gh_u);
  /// The same for the x that was last expanded, whose factors are thus here already. The visitor is
  /// handed blank strips.
  double project_again(Visit visit, Stack& g_v, Stack& gh_u);

  /// result = Z right, and result = Z^H left, on as many leading columns as `result` has already.
  void multiply(const Spectrum& z, const Stack& right, Stack& result);
  void multiply_adjoint(const Spectrum& z, const Stack& left, Stack& result);

 private:
  struct Job;
  /// The block is cut among the threads in so many parts down and across. Each part down has its
  /// own right sums, and each part across its own left sums.
  struct Cut {
    Index down;
    Index across;
  };
  struct Workspace {
    Buffer panel;
    Band band;
  };

  void make_block_rows(Stack& rows, const Stack& model) const;
  void gather(const Stack* left, const Stack* right, const Stack& model);
  double run(const Job& job);
  double run_part(const Job& job, Cut part);
  void scatter(const Job& job);
  [[nodiscard]] Cut cut_among_threads() const;
  [[nodiscard]] Index panel_width() const;

  const Space& space_;
  FactorExchange left_exchange_;
  FactorExchange right_exchange_;
  Stack left_;  // the block's rows of the left factor; it has the widths even when not gathered
  RowTable right_;
  std::vector<Stack> left_sums_;
  std::vector<RowTable> right_sums_;
  PerThread<Workspace> workspaces_;
};

}  // namespace tubal
