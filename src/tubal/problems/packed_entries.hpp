#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "tubal/linalg/vector_unit.hpp"
#include "tubal/tensor/tiled.hpp"

namespace tubal {

/// The finite entries of a block, strip by strip: their values, and a bit for each place. A pass
/// thus reads little more than those values from memory. Some of them may be held out.
class PackedEntries {
 public:
  /// `plain` is the block, column-major.
  PackedEntries(const Tiling& tiling, const double* plain, VectorUnit unit = best_vector_unit());

  [[nodiscard]] std::span<const double> values() const { return values_; }

  /// Calls visit(place in the strip, value) for each entry.
  template <class Visit>
  void for_each(Index strip, Visit visit) const {
    const double* next = values_.data() + starts_[strip];
    for (Index word = 0; word < words_; ++word) {
      for (std::uint64_t bits = present_[strip * words_ + word]; bits != 0; bits &= bits - 1)
        visit(64 * word + std::countr_zero(bits), *next++);
    }
  }

  [[nodiscard]] bool is_held(Index strip, Index place) const {
    return (in_use_[strip * words_ + place / 64] >> place % 64 & 1U) == 0;
  }
  void hold(Index strip, Index place) {
    in_use_[strip * words_ + place / 64] &= ~(std::uint64_t{1} << place % 64);
  }
  void release() { in_use_ = present_; }

  /// Subtracts the entries in use from a strip, and clears its other places. Returns its square.
  double to_residual(Index strip, std::span<double> values) const;
  /// The strip's square over the places in use.
  [[nodiscard]] double square_in_use(Index strip, std::span<const double> values) const;

 private:
  VectorUnit unit_;
  Index words_;  // a strip
  std::vector<Index> starts_;
  std::vector<std::uint64_t> present_;
  std::vector<std::uint64_t> in_use_;
  BlankBuffer values_;
};

}  // namespace tubal
