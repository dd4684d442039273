#pragma once

#include "tubal/core/archive.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/method/options.hpp"

namespace tubal {

/// What a blend of release 0.1 had reached when its checkpoint was written.
struct FormerBlend {
  Tensor estimate;
  /// Empty unless it had finished.
  std::vector<Ingredient> recipe;
};

/// Collective. Empty if the archive holds no such blend.
std::optional<FormerBlend> restore_former_blend(Archive& from, const Objective& completion);

}  // namespace tubal
