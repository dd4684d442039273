#pragma once

#include "tubal/solvers/plug_and_play/projection.hpp"
#include "tubal/tiles/scheduler.hpp"

// Cheap experiments on made data, which tell what kind of problem this is. Both are collective.

namespace tubal {

/// Whether the held-out measurements would understate the error, as they do where the others nearly
/// repeat them. It measures a made scene, takes a few steps to recover that, and compares the
/// held-out error with the true one.
bool is_blind(Projection& projection, TaskScheduler& scheduler);

/// Whether the slices seem to be smooth, as pictures are. It compares the back-projection of the
/// measurements with that of white noise.
bool seems_smooth(Projection& projection, TaskScheduler& scheduler);

}  // namespace tubal
