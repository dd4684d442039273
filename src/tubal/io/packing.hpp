#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "tubal/io/array.hpp"
#include "tubal/io/element.hpp"

namespace tubal {

/// How stored numbers stand for values: value = stored * scale + offset, unless they mark a gap.
struct Packing {
  /// Turns stored numbers into values, and gaps into NaN.
  void unpack(std::span<double> numbers) const;
  /// The nearest number that can be stored and marks no gap; for NaN, one that does.
  [[nodiscard]] double pack(double value) const { return pack_within(limits(), value); }
  void pack(std::span<double> values) const;
  /// NumPy's name for the type of the values.
  [[nodiscard]] std::string type() const;
  /// Collective. What packing would do to an array that a user should know; empty if nothing.
  [[nodiscard]] std::string caveat(const Array& array) const;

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
  [[nodiscard]] bool is_scaled() const { return scale != 1 || offset != 0; }
  [[nodiscard]] bool is_gap(double stored) const;
  /// The valid numbers that the element can hold.
  [[nodiscard]] std::pair<double, double> limits() const;
  [[nodiscard]] double pack_within(std::pair<double, double> valid, double value) const;
};

/// Of a variable: numbers, or a text.
struct Attribute {
  std::vector<double> numbers;
  bool is_single = false;
  std::string text;
};

/// What the attributes of the CF conventions say, as netCDF4-python reads them: one that the
/// element cannot hold exactly is passed over. `default_fill` serves where there is no _FillValue.
Packing packing_by_attributes(Element element, FunctionRef<Attribute(const char* name)> attribute,
                              std::optional<double> default_fill = {});

}  // namespace tubal
