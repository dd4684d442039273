#pragma once

#include "tubal/validation/survey.hpp"

namespace tubal {

/// Windows of the data, each with entries held out, stacked along the last axis.
struct Sample {
  struct Rules {
    bool keeps_tubes;
    bool is_quick;  ///< half the size
    std::uint64_t seed;
  };

  /// Collective.
  static Sample draw(TaskScheduler& scheduler, const FloatArray& data, const Survey& surveyed,
                     Rules rules);

  std::vector<Box> windows;
  FloatArray truth;
  FloatArray weights;  ///< of the held-out entries, and 0 elsewhere
  FloatArray y;        ///< whose wanted gaps are the held-out entries
};

/// Of the sample of an array of that size, whatever its gaps.
Index most_sample_entries(Index size);

/// The box of one of a sample's windows.
Box copy_of(const FloatArray& stack, Index copy);

}  // namespace tubal
