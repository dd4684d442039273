#pragma once

#include "tubal/algebra/stack.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal {

/// The SVDs of a stack of small square matrices, shared out among the processes so that none is
/// computed twice and all see the same result.
class SmallSvds {
 public:
  /// Collective.
  void compute(const Communicator& all, const Stack& matrices);

  [[nodiscard]] ConstView u(Index slice) const { return u_[slice]; }
  [[nodiscard]] std::span<const double> s(Index slice) const { return s_[slice].values(); }
  [[nodiscard]] ConstView v(Index slice) const { return v_[slice]; }

 private:
  Stack u_;
  Stack s_;
  Stack v_;
};

}  // namespace tubal
