#pragma once

#include "tubal/priors/prior.hpp"
#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// Collective. Replaces x by the mean of what the priors make of it. No bit of that depends on the
/// number of processes or threads.
void apply_priors(TaskScheduler& scheduler, std::span<const std::unique_ptr<Prior>> priors,
                  Index step, float noise, FloatArray& x);

/// The same for one prior.
inline void apply_prior(TaskScheduler& scheduler, const std::unique_ptr<Prior>& prior, Index step,
                        float noise, FloatArray& x) {
  apply_priors(scheduler, {&prior, 1}, step, noise, x);
}

}  // namespace tubal
