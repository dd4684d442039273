#pragma once

#include "tubal/solvers/plug_and_play/projection.hpp"
#include "tubal/tiles/scheduler.hpp"

// Cheap experiments on made data, which tell what kind of problem this is. Both are collective.

namespace tubal {

/// How far held-out measurements can be trusted with an operator. Checkpoints store these.
enum class Insight {
  full,
  /// They choose well, but understate the error: part of it lies where the operator sees little.
  partial,
  /// Likewise, and that part is a ghost that varies along the tubes, as where no shot sees a frame.
  ghosted,
  /// They do not show the error at all, as where the others nearly repeat them.
  none,
};

/// Unless the operator tells, it measures a made scene, takes a few steps to recover that, and
/// compares the held-out error with the true one.
Insight find_insight(Projection& projection, TaskScheduler& scheduler);

/// Whether the slices seem to be smooth, as pictures are. It compares the back-projection of the
/// measurements with that of white noise.
bool seems_smooth(Projection& projection, TaskScheduler& scheduler);

}  // namespace tubal
