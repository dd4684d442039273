#pragma once

#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// What neighbours along one axis say of an array and its gaps.
struct AxisSurvey {
  /// Whether neighbours are more alike than any two entries of a line.
  bool is_smooth;
  /// Their mean squared difference; 0 if that is not known.
  double roughness;
  /// The length of the run of gaps that a gap lies in, on average.
  double gap_width;
  /// How many times longer those runs are than chance would make them.
  double clustering;
  /// Whether nearly all gaps run its whole length. If not, those that do count for neither figure.
  bool is_spanned = false;

  [[nodiscard]] bool is_scattered() const { return clustering < 1.4; }
};

struct Survey {
  double known_share;
  std::vector<AxisSurvey> axes;
};

/// Collective. Looks at a few windows of y.
Survey survey(TaskScheduler& scheduler, const FloatArray& y, const Extents& window);

}  // namespace tubal
