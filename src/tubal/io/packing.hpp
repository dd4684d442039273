#pragma once

#include <limits>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "tubal/io/array.hpp"
#include "tubal/io/base/element.hpp"

namespace tubal {

/// How stored numbers stand for values: value = stored * scale + offset, unless they mark a gap.
struct Packing {
  /// Turns stored numbers into values, and gaps into NaN.
  void unpack(std::span<double> numbers) const;
  /// The nearest number that can be stored and marks no gap; for NaN, one that does.
  [[nodiscard]] double pack(double value) const { return pack_within(limits(), value); }
  void pack(std::span<double> values) const;
  /// Packs the values over stored elements. One that already reads as its value keeps its bytes,
  /// which a way through doubles might change. Returns whether any changed.
  bool repack(std::span<const double> values, void* stored) const;
  /// NumPy's name for the type of the values.
  [[nodiscard]] std::string type() const;
  [[nodiscard]] bool is_scaled() const { return scale != 1 || offset != 0; }
  [[nodiscard]] bool is_gap(double stored) const;
  /// Whether a gap can be stored.
  [[nodiscard]] bool can_mark() const;
  /// The valid numbers that the element can hold.
  [[nodiscard]] std::pair<double, double> limits() const;

  /// Collective. Gives every process the first one's.
  void broadcast(const Communicator& communicator);

  Element element;
  std::vector<double> markers = {};
  double lowest = -std::numeric_limits<double>::infinity();  ///< valid stored number
  double highest = std::numeric_limits<double>::infinity();
  double scale = 1;
  double offset = 0;
  bool is_single = false;  ///< whether scaling rounds as floats do

 private:
  [[nodiscard]] double pack_within(std::pair<double, double> valid, double value) const;
};

/// Collective. What packing would do to an array that a user should know; empty if nothing. There
/// is a packing for each slice, or one for all. A mask or an alpha channel may mark the gaps
/// instead.
std::string packing_caveat(const Array& array, std::span<const Packing> packings,
                           bool has_mask = false);

}  // namespace tubal
