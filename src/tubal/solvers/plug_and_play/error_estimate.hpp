#pragma once

#include "tubal/solvers/plug_and_play/sequence.hpp"

namespace tubal {

/// Collective. Whether a's held-out error is below b's by more than chance explains. Under heavy
/// noise it hardly changes while the noise is fitted, so a later iterate must show that it gains.
bool is_clearly_better(const Projection& projection, const Estimate& a, const Estimate& b);

struct ErrorEstimate {
  /// Of an entry, in the tensor's units.
  double rmse = 0;
  /// Whether fitting the measurements exactly could do more harm than good.
  bool is_noisy = false;
  /// If not, the measurements determine nearly all of the tensor, and `rmse` is too high.
  bool is_known = false;
};

/// Collective. From two iterates that had not seen the held-out measurements, and the last one,
/// which has fitted them.
ErrorEstimate estimate_error(const Projection& projection, const Estimate& early,
                             const Estimate& best, const Estimate& last);

}  // namespace tubal
