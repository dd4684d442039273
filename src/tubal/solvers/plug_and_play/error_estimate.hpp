#pragma once

#include "tubal/solvers/plug_and_play/sequence.hpp"

namespace tubal {

struct ErrorEstimate {
  /// Of an entry, in the tensor's units.
  double rmse = 0;
  /// Whether fitting the measurements exactly could do more harm than good.
  bool is_noisy = false;
  /// If not, nearly all is measured, and the error is that of a noise too weak to show.
  bool is_known = false;
};

/// Collective. From two iterates that had not seen the held-out measurements, and the last one,
/// which has fitted them.
ErrorEstimate estimate_error(const Projection& projection, const Estimate& early,
                             const Estimate& best, const Estimate& last);

}  // namespace tubal
