#pragma once

namespace tubal {

enum class SvdMethod {
  automatic,
  lapack,     ///< whole slices on single processes: the reference
  scalapack,  ///< each slice across a group of processes
  subspace,   ///< warm-started subspace iteration in tube layout
};

struct SvdOptions {
  SvdMethod method = SvdMethod::automatic;
  /// The subspace method's error, relative to how far the result moved from the last one.
  double tolerance = 1e-4;
};

}  // namespace tubal
