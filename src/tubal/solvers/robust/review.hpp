#pragma once

#include <string>

#include "tubal/core/archive.hpp"
#include "tubal/solvers/variables/scaling.hpp"

namespace tubal {

/// What a review of a detector's outliers found.
struct Review {
  /// Adds what a user should know of the entries that were left alone.
  void warn(std::vector<std::string>& warnings) const;
  /// As much as `warn` needs.
  void archive(Archive& to);

  Index flagged = 0;   ///< by the detector
  Index restored = 0;  ///< of those
  /// Of those, the entries that stood out only as the end of a long tail.
  Index in_tails = 0;
  /// The variables that have many entries of one value, and whose other entries nothing predicts.
  std::vector<Index> sparse = {};
  /// Whether no other variable has more than one value.
  bool is_all_sparse = false;
};

/// What the predictions rest on, which decides how far they are trusted.
enum class Structure {
  exact,  ///< a fit with no residual but the outliers
  /// Two smooth axes. A picture's edges give its residuals so long a tail that no
  /// jump would show, so none is asked for.
  picture,
  series,  ///< one smooth axis, or a low rank under noise
  /// Unordered rows. The entries of an unusual row hide one another from the detector and then all
  /// stand out, so each is tested by its distance from its variable's median instead.
  table,
};

struct ReviewRules {
  Structure structure;
  double sensitivity;
};

/// Collective. A detector takes whatever it cannot predict for an outlier. This gives back the
/// entries that are merely
///   - rounded: within a step and a half of the last digit;
///   - a state: in a cluster of values, such as a pump's off, that the detector accepts elsewhere;
///   - sparse: an event, such as rain, among entries of one value;
///   - the end of a long tail.
/// `inliers` is the data with NaN at the outliers, and `model` has the detector's predictions.
Review review_outliers(const Tensor& data, const Tensor& model, const Scaling& scaling,
                       const ReviewRules& rules, Tensor& inliers);

}  // namespace tubal
