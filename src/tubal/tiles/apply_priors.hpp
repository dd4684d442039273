#pragma once

#include "tubal/priors/prior.hpp"
#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// Collective. Replaces x by the mean of what the priors make of it. No bit of that depends on the
/// number of processes or threads.
void apply_priors(TaskScheduler& scheduler, std::span<const std::unique_ptr<Prior>> priors,
                  Index step, float noise, FloatArray& x);

}  // namespace tubal
