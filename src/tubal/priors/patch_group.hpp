#pragma once

#include <cstdint>

#include "tubal/priors/patch_copies.hpp"

namespace tubal {

/// A patch is predicted from at most so many known entries, the nearest to its gaps, since the cost
/// grows as their cube.
inline constexpr Index most_known = 64;

/// A group of similar patches, seen as samples of a Gaussian with mean m and covariance C. Given a
/// patch's known entries o, its conditional mean is m + C[:,o] (C[o,o] + noise I)^-1 (y[o] - m[o]).
/// Each patch is left out of its own C, or it would only confirm its present guess.
class PatchGroup {
 public:
  PatchGroup(const Block& y, PatchLayout layout);

  /// Takes the members, by their corners, from the present estimate.
  void gather(const Block& x, std::span<const Index> corners);

  /// Adds the weighted conditional means of the chosen members, one a lane, to `sums`, and their
  /// weights to `weights` at their corners. `noise` is a variance, over the group's deviation.
  /// Blocks are read and written in whole vectors, so x and `sums` need that much room past their
  /// ends.
  void predict(std::span<const Index> chosen, float noise, Block& sums, Block& weights);

 private:
  void solve_lanes(std::span<const Index> chosen, float noise);
  void list_known(Index corner, std::vector<std::int32_t>& known) const;
  /// C[o,o] for one patch alone.
  void own_covariance(std::span<const std::int32_t> known, float* result);

  const Block& y_;
  std::vector<int> distances_;  // of each entry of y from a wanted gap
  PatchLayout layout_;
  std::span<const Index> corners_;
  Floats mean_;
  Floats centred_;      // a column for each member
  float variance_ = 0;  // of an entry, times the members
  Floats covariances_;  // times the members: the whole of C, or each lane's C[o,o]
  std::vector<std::vector<std::int32_t>> known_{lane_count};
  Floats systems_;    // a lower triangle by rows, then the right side; one system a lane
  Floats solutions_;  // a column for each lane
  Floats work_;
};

}  // namespace tubal
