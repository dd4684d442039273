#pragma once

#include <array>

#include "tubal/problems/evaluator.hpp"

namespace tubal {

/// A loss that outliers cannot sway. The influence of a residual r is
///
///   influence |    ______________
///             |   /              |          r itself up to the clip, so that inliers are
///             |  /               |          fitted by least squares; the clip beyond it; and none
///             | /                |          beyond the skip, where the entry is an outlier.
///             +/---+-------------+----- r
///                clip          skip
///
/// Each row, column and slice has a scale, which follows the geometric mean of its residuals, and
/// an entry's thresholds follow the largest of its three. So a line that lags is not given up.
class ClippedLoss final : public Loss {
 public:
  struct Scales {
    double overall;
    std::array<std::vector<double>, 3> lines;
  };

  /// Least squares, until it first adapts.
  ClippedLoss(const Space& space, Index observed);

  double to_gradient(Index strip, std::span<double> residuals) override;
  double squared_gradient() override;
  [[nodiscard]] double relative_curvature() const override { return unclipped_share_; }

  /// Collective. Moves the scales to the residuals of x, but not below `least`. Returns the factor
  /// by which the overall scale changed.
  double adapt(Evaluator& evaluator, const Factored& x, double least);
  void widen(double factor);
  [[nodiscard]] Scales scales() const { return {scale_, scales_}; }
  void set_scales(Scales scales);
  /// Gives every line this scale.
  void level(double scale);
  /// Where the skip lies. A far one leaves Huber's loss, which is convex and gives up no entry.
  /// With none at all, only the gradient is of use, as outliers drown the loss's changes.
  enum class Reach { near, far, endless };
  void set_reach(Reach reach);
  /// Of the whole tensor; as adapted, about one deviation of an inlier's residual.
  [[nodiscard]] double scale() const { return scale_; }
  /// The residual beyond which an entry counts as an outlier.
  [[nodiscard]] double outlier_threshold(Index i, Index j, Index k) const;
  /// How many entries had any influence on the last gradient.
  [[nodiscard]] double influential() const { return influential_; }

  void archive(Archive& to);

 private:
  struct StripSums {
    double squares;
    double unclipped;
    double influential;
  };
  /// A strip's first row, counted from the block's, and its column.
  [[nodiscard]] std::pair<Index, Index> corner_of(Index strip) const;
  void take_block_rows();

  const Space& space_;
  double observed_;
  double scale_;
  double skip_;                                // over a scale
  std::array<std::vector<double>, 3> scales_;  // by row, column and slice
  Buffer block_rows_;                          // the first of those, padded as the strips are
  std::vector<StripSums> sums_;
  double unclipped_share_ = 1;
  double influential_ = 0;
};

}  // namespace tubal
