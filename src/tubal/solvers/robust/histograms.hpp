#pragma once

#include <algorithm>
#include <bit>
#include <optional>
#include <vector>

#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// For each variable, counts of sizes of order 1, in bins of a 16th of an octave. Sums of counts
/// are exact, so quantiles are the same on any number of processes.
class Histograms {
 public:
  explicit Histograms(Index variables) : counts_(variables * bins) {}

  /// It leaves out 0 and NaN.
  void add(Index variable, double size) {
    const auto bin = (std::bit_cast<Index>(size) >> bin_bits) - first_bin;
    if (size > 0) ++counts_[variable * bins + std::clamp<Index>(bin, 0, bins - 1)];
  }
  /// Collective. It ends the adding.
  void sum(const Communicator& all);

  [[nodiscard]] double count(Index variable) const { return counts_[variable * bins]; }
  /// The upper end of the bin of the size with this rank, 1 being the largest.
  [[nodiscard]] double size_at(Index variable, double rank) const;

 private:
  // A bin holds the doubles that share their exponent and four leading bits.
  static constexpr Index bin_bits = 52 - 4;
  static constexpr Index first_bin = std::bit_cast<Index>(0x1p-20) >> bin_bits;
  static constexpr Index bins = 48 * 16;

  std::vector<double> counts_;  // once summed, of each bin and those above it
};

/// Where a variable's tail of sizes jumps, if it does: beyond that lies a second population.
///
/// In a Pareto tail of index xi, the logarithms of the sizes with ranks m < k lie about
/// xi log(k / m) apart, and in lighter tails the local index falls outwards. So this estimates xi
/// below rank k, as Hill's estimator does, and looks for a stretch above it that is far too long.
/// Sizes that differ by less than `resolution` may do so through rounding.
std::optional<double> find_tail_jump(const Histograms& sizes, Index variable, double resolution,
                                     double sensitivity);

}  // namespace tubal
