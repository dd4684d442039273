#pragma once

#include "tubal/priors/filler.hpp"

namespace tubal {

/// The shape of the patches, and of the search for similar ones. It follows from the traits alone.
struct PatchPlan {
  Extents sides;
  /// For each axis, how many corners around the reference are searched.
  Extents reaches;
  /// Of a group, whose covariance needs more of them than a patch has known entries.
  Index members;
  /// Of a patch, on average.
  double known;
  /// Whether references are so close that one which has been predicted already is passed over.
  bool skips_predicted;
};

/// A patch takes in whole tubes, or with `is_short` only a few entries of the smooth tube axes.
PatchPlan plan_patches(const Extents& extents, const Traits& traits, bool is_short);

/// The work of one step, in multiply-adds an entry; empty if no patch suits such an array.
std::optional<double> patch_work(const Extents& extents, const Traits& traits, bool is_short);

}  // namespace tubal
