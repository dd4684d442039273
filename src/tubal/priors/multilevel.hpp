#pragma once

#include "tubal/priors/block.hpp"

namespace tubal {

/// One level of quadratic B-splines along an axis. n entries have (n + 1) / 2 + 2 coefficients, the
/// first and last of which lie beyond the ends, so that straight lines are reproduced up to them.
Block refine_along(const Block& coarse, int axis, Index length);
/// The transpose.
Block restrict_along(const Block& fine, int axis);

/// A preconditioner for a spline's energy over the gaps, after Bramble, Pasciak and Xu: the sum,
/// over ever wider B-splines, of the step that each would take alone. With it, conjugate gradients
/// need about as many steps for a wide gap as for a narrow one.
class Multilevel {
 public:
  /// The energy is that of fill_spline.
  Multilevel(const Block& y, std::vector<double> weights, double tension);

  /// The result is still to be zeroed where y is known.
  [[nodiscard]] Block apply(const Block& residual, std::size_t level = 0) const;

 private:
  struct Level {
    Block steps;              ///< the inverse of each B-spline's energy
    std::vector<int> halved;  ///< the axes along which the next level is coarser
  };
  std::vector<Level> levels_;
};

}  // namespace tubal
