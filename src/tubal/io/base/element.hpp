#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "tubal/core/field.hpp"

namespace tubal {

/// How a file stores one number.
struct Element {
  /// NumPy's letters.
  enum class Kind : char { boolean = 'b', integer = 'i', natural = 'u', real = 'f' };

  Kind kind = Kind::real;
  Index bytes = 8;
  std::endian order = std::endian::native;
  /// A complex entry is two such numbers.
  Field field = Field::real;

  [[nodiscard]] Index entry_bytes() const { return parts(field) * bytes; }
  /// NumPy's name: "uint8", "float64", "bool", "complex64", ...
  [[nodiscard]] std::string name() const;
  /// Whether to_doubles can convert it.
  [[nodiscard]] bool is_supported() const;
  /// How many patterns its bits have.
  [[nodiscard]] double patterns() const;
  /// The least and the greatest finite number that it holds.
  [[nodiscard]] std::pair<double, double> range() const;
  [[nodiscard]] bool can_hold(double number) const;
  bool operator==(const Element&) const = default;
};

/// Of a type with one of those names.
Field field_of(std::string_view type);
bool is_single_precision(std::string_view type);

/// As a float holds it; unchanged if it is beyond their range.
double as_single(double value);

/// Converts values.size() packed numbers, which need no alignment.
void to_doubles(const Element& element, const void* stored, std::span<double> values);

/// The reverse, for values that the element can hold. It is neither a bool nor of 2 or 16 real
/// bytes.
void from_doubles(const Element& element, std::span<const double> values, void* stored);

/// The unsigned integer of `count` bytes at `offset`. Throws InputError if `bytes` ends before it.
std::uint64_t unsigned_at(std::string_view bytes, std::size_t offset, std::size_t count,
                          std::endian order = std::endian::little);

}  // namespace tubal
