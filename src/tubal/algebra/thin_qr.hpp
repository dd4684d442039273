#pragma once

#include "tubal/algebra/stack.hpp"

namespace tubal {

/// QR of a thin, distributed factor through its Gram matrix: one small sum per pass, repeated until
/// the columns are orthonormal to rounding. Dependent columns give way to random directions.
class ThinQr {
 public:
  /// Collective. Replaces y by Q. `numbers` are summed over the processes along the way, for free.
  void orthonormalise(const Space& space, const Side& side, Stack& y,
                      std::span<double> numbers = {});

  /// The same, but leaves out the last division, for a caller who multiplies y by a small matrix
  /// next and can divide that instead: Q = y pending()^-1.
  void factor(const Space& space, const Side& side, Stack& y, std::span<double> numbers = {});

  /// R, with y = Q R as y was given. Both are on the owners.
  [[nodiscard]] const Stack& r() const { return r_; }
  [[nodiscard]] const Stack& pending() const { return pending_; }

 private:
  void divide_by_pending(const Side& side, Stack& y, FunctionRef<bool(Index slice)> is_due);

  Stack gram_;
  Stack pending_;
  Stack r_;
  Stack independence_;  // a real column
  Values open_;         // 1 for each slice that needs another pass
};

}  // namespace tubal
