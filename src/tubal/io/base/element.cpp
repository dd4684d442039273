#include "tubal/io/base/element.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

#include "tubal/core/error.hpp"

namespace tubal {
namespace {

struct StoredBool {
  std::uint8_t byte;
  explicit operator double() const { return byte != 0 ? 1 : 0; }
};

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
struct StoredHalf {
  std::uint16_t bits;
  explicit operator double() const {
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    const double special = fraction == 0 ? std::numeric_limits<double>::infinity() : std::nan("");
    const double finite =
        std::ldexp(fraction + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
    return std::copysign(exponent == 31 ? special : finite, bits >> 15 != 0 ? -1.0 : 1.0);
  }
};

template <class Stored, bool Swap>
void widen_elements(const char* stored, std::span<double> values) {
  for (double& value : values) {
    std::array<char, sizeof(Stored)> bytes{};
    std::memcpy(bytes.data(), stored, bytes.size());
    if (Swap) std::reverse(bytes.begin(), bytes.end());
    value = static_cast<double>(std::bit_cast<Stored>(bytes));
    stored += bytes.size();
  }
}

using Widener = void (*)(const char*, std::span<double>);

/// The conversion for the first of the types that has the element's size.
template <class Stored, class... Others>
Widener widener_among(const Element& element) {
  if (element.bytes == sizeof(Stored)) {
    return element.order == std::endian::native ? widen_elements<Stored, false>
                                                : widen_elements<Stored, true>;
  }
  if constexpr (sizeof...(Others) > 0) return widener_among<Others...>(element);
  return nullptr;
}

Widener widener_of(const Element& element) {
  switch (element.kind) {
    case Element::Kind::boolean:
      return widener_among<StoredBool>(element);
    case Element::Kind::integer:
      return widener_among<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(element);
    case Element::Kind::natural:
      return widener_among<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(element);
    case Element::Kind::real:
      return widener_among<StoredHalf, float, double, long double>(element);
  }
  return nullptr;
}

template <class Stored, class... Others>
void narrow_among(const Element& element, std::span<const double> values, char* stored) {
  if (element.bytes != sizeof(Stored)) {
    if constexpr (sizeof...(Others) > 0) return narrow_among<Others...>(element, values, stored);
    throw std::logic_error("such elements cannot be written");
  }
  for (const double value : values) {
    auto bytes = std::bit_cast<std::array<char, sizeof(Stored)>>(static_cast<Stored>(value));
    if (element.order != std::endian::native) std::ranges::reverse(bytes);
    stored = std::ranges::copy(bytes, stored).out;
  }
}

}  // namespace

std::string Element::name() const {
  if (field == Field::complex) return kind == Kind::real && bytes <= 4 ? "complex64" : "complex128";
  if (kind == Kind::boolean) return "bool";
  const char* stem = kind == Kind::real ? "float" : kind == Kind::integer ? "int" : "uint";
  return stem + std::to_string(8 * bytes);
}

bool Element::is_supported() const { return widener_of(*this) != nullptr; }

double Element::patterns() const { return std::ldexp(1.0, static_cast<int>(8 * bytes)); }

std::pair<double, double> Element::range() const {
  if (kind == Kind::real) {
    const double largest =
        bytes <= 4 ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
    return {-largest, largest};
  }
  const double low = kind == Kind::integer ? -patterns() / 2 : 0;
  return {low, std::floor(std::nextafter(low + patterns(), 0.0))};
}

bool Element::can_hold(double number) const {
  const auto [low, high] = range();
  if (kind == Kind::real) {
    return !std::isfinite(number) || bytes > 4 ||
           (as_single(number) == number && std::abs(number) <= high);
  }
  // The largest 64-bit integers round up to a double beyond them.
  return number == std::floor(number) && number >= low && number <= std::nextafter(high, 2 * high);
}

Field field_of(std::string_view type) {
  return type.starts_with("complex") ? Field::complex : Field::real;
}

bool is_single_precision(std::string_view type) { return type == "float32" || type == "complex64"; }

double as_single(double value) {
  constexpr double largest = std::numeric_limits<float>::max();
  constexpr double rounds_to_infinity = 0x1.ffffffp127;
  if (!(std::abs(value) < rounds_to_infinity)) return value;
  return static_cast<float>(std::clamp(value, -largest, largest));
}

void to_doubles(const Element& element, const void* stored, std::span<double> values) {
  const Widener widen = widener_of(element);
  if (widen == nullptr) throw InputError("the type " + element.name() + " is not supported");
  widen(static_cast<const char*>(stored), values);
}

void from_doubles(const Element& element, std::span<const double> values, void* stored) {
  char* bytes = static_cast<char*>(stored);
  if (element.kind == Element::Kind::real)
    return narrow_among<float, double>(element, values, bytes);
  if (element.kind == Element::Kind::integer)
    return narrow_among<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(element, values,
                                                                               bytes);
  narrow_among<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(element, values, bytes);
}

std::uint64_t unsigned_at(std::string_view bytes, std::size_t offset, std::size_t count,
                          std::endian order) {
  if (offset > bytes.size() || count > bytes.size() - offset) {
    throw InputError("the file is truncated within a header");
  }
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const std::size_t next = order == std::endian::big ? i : count - 1 - i;
    value = value << 8U | static_cast<unsigned char>(bytes[offset + next]);
  }
  return value;
}

}  // namespace tubal
