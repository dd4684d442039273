#include "tubal/io/packing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/io/text.hpp"

namespace tubal {
namespace {

double count_of_patterns(const Element& element) {
  return std::ldexp(1.0, static_cast<int>(8 * element.bytes));
}

std::pair<double, double> range_of(const Element& element) {
  if (element.kind == Element::Kind::real) {
    const double largest =
        element.bytes <= 4 ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
    return {-largest, largest};
  }
  const double count = count_of_patterns(element);
  const double low = element.kind == Element::Kind::integer ? -count / 2 : 0;
  return {low, std::floor(std::nextafter(low + count, 0.0))};
}

bool can_hold(const Element& element, double number) {
  if (element.kind == Element::Kind::real) {
    return !std::isfinite(number) || element.bytes > 4 ||
           (as_single(number) == number && std::abs(number) <= range_of(element).second);
  }
  // The largest 64-bit integers round up to a double beyond them.
  const auto [low, high] = range_of(element);
  return number == std::floor(number) && number >= low && number <= std::nextafter(high, 2 * high);
}

}  // namespace

bool Packing::is_gap(double stored) const {
  return stored < lowest || stored > highest || std::ranges::count(markers, stored) > 0;
}

void Packing::unpack(std::span<double> numbers) const {
  const bool is_natural = element.kind == Element::Kind::natural;
  if (markers.empty() && !is_scaled() && !is_natural && std::isinf(lowest) && std::isinf(highest))
    return;
  const double wrap = count_of_patterns(element);
  for (double& number : numbers) {
    if (is_natural && number < 0) number += wrap;  // it was stored as signed
    if (is_gap(number)) {
      number = std::nan("");
    } else if (is_scaled()) {
      number = is_single ? as_single(as_single(number * as_single(scale)) + as_single(offset))
                         : number * scale + offset;
    }
  }
}

std::pair<double, double> Packing::limits() const {
  const auto [low, high] = range_of(element);
  return {std::clamp(lowest, low, high), std::clamp(std::max(lowest, highest), low, high)};
}

void Packing::pack(std::span<double> values) const {
  const std::pair valid = limits();
  for (double& value : values) value = pack_within(valid, value);
}

double Packing::pack_within(std::pair<double, double> valid, double value) const {
  const bool is_real = element.kind == Element::Kind::real;
  if (std::isnan(value)) {
    const auto [low, high] = range_of(element);
    if (!markers.empty()) return is_real ? markers[0] : std::clamp(markers[0], low, high);
    return is_real ? value : highest < high ? high : low;
  }
  const auto [low, high] = valid;
  const double exact = std::clamp((value - offset) / scale, low, high);
  const double nearest = !is_real             ? std::round(exact)
                         : element.bytes <= 4 ? as_single(exact)
                                              : exact;
  const auto next = [&](double from, double towards) -> double {
    if (!is_real) return from + (towards > from ? 1 : -1);
    if (element.bytes > 4) return std::nextafter(from, towards);
    return std::nextafter(static_cast<float>(from), static_cast<float>(towards));
  };
  // Steps off the markers, to the nearer side first.
  for (const double end : exact < nearest ? std::array{low, high} : std::array{high, low}) {
    double stored = nearest;
    for (std::size_t step = 0; step < markers.size() && is_gap(stored) && stored != end; ++step)
      stored = next(stored, end);
    if (!is_gap(stored)) return stored;
  }
  return nearest;
}

std::string Packing::type() const {
  return !is_scaled() ? element.name() : is_single ? "float32" : "float64";
}

std::string Packing::caveat(const Array& array) const {
  const auto [low, high] = limits();
  const bool is_whole = element.kind != Element::Kind::real;
  std::array<double, 3> counts{};
  auto& [clamped, rounded, unmarked] = counts;
  for (const double value : array.values.local()) {
    const double stored = (value - offset) / scale;
    clamped += stored < low - (is_whole ? 0.5 : 0) || stored > high + (is_whole ? 0.5 : 0) ? 1 : 0;
    rounded += is_whole && !is_scaled() && std::abs(stored - std::round(stored)) > 0 ? 1 : 0;
    unmarked += std::isnan(value) && is_whole && !is_gap(pack(value)) ? 1 : 0;
  }
  array.values.grid().all().sum(counts);
  std::vector<std::string> notes;
  if (clamped > 0) {
    notes.push_back(fmt::format("{} values are clamped to the input's range, {:.7g} to {:.7g}",
                                clamped, low * scale + offset, high * scale + offset));
  }
  if (rounded > 0) notes.push_back(fmt::format("{} values are rounded to {}", rounded, type()));
  if (unmarked > 0) {
    notes.push_back(fmt::format("{} missing values become {}, as the input has no marker", unmarked,
                                pack(std::nan("")) * scale + offset));
  }
  if (notes.empty()) return "";
  return fmt::format("{}; .npy, .mat and .h5 keep every value", fmt::join(notes, "; "));
}

void Packing::broadcast(const Communicator& communicator) {
  std::vector<double> numbers{static_cast<double>(element.kind),
                              static_cast<double>(element.bytes),
                              lowest,
                              highest,
                              scale,
                              offset,
                              is_single ? 1.0 : 0.0};
  const auto fixed = std::ssize(numbers);
  numbers.insert(numbers.end(), markers.begin(), markers.end());
  numbers.resize(communicator.sum_count(communicator.is_first() ? std::ssize(numbers) : 0));
  if (!communicator.is_first()) std::ranges::fill(numbers, 0.0);
  communicator.sum(numbers);
  *this = {.element = {static_cast<Element::Kind>(numbers[0]), static_cast<Index>(numbers[1])},
           .markers = {numbers.begin() + fixed, numbers.end()},
           .lowest = numbers[2],
           .highest = numbers[3],
           .scale = numbers[4],
           .offset = numbers[5],
           .is_single = numbers[6] != 0};
}

Packing packing_by_attributes(Element element, FunctionRef<Attribute(const char*)> attribute,
                              std::optional<double> default_fill) {
  Packing packing{element};
  const bool is_unsigned =
      element.kind == Element::Kind::integer && lower_case(attribute("_Unsigned").text) == "true";
  if (is_unsigned) packing.element.kind = Element::Kind::natural;
  const auto stored_numbers = [&](const char* name) {
    std::vector<double> numbers = attribute(name).numbers;
    if (!std::ranges::all_of(numbers, [&](double x) { return can_hold(element, x); }))
      numbers.clear();
    for (double& number : numbers)
      number += is_unsigned && number < 0 ? count_of_patterns(element) : 0;
    return numbers;
  };
  const std::vector<double> fill = stored_numbers("_FillValue");
  packing.markers = stored_numbers("missing_value");
  packing.markers.insert(packing.markers.begin(), fill.begin(), fill.end());
  if (fill.empty() && default_fill && !is_unsigned) packing.markers.push_back(*default_fill);

  const std::vector<double> range = stored_numbers("valid_range");
  const auto first_of = [](const std::vector<double>& numbers, double otherwise) {
    return numbers.empty() || std::isnan(numbers[0]) ? otherwise : numbers[0];
  };
  const bool has_range = range.size() == 2;
  packing.lowest = first_of(has_range ? range : stored_numbers("valid_min"), packing.lowest);
  packing.highest =
      first_of(has_range ? std::vector{range[1]} : stored_numbers("valid_max"), packing.highest);

  const Attribute scale = attribute("scale_factor");
  const Attribute offset = attribute("add_offset");
  packing.scale = first_of(scale.numbers, 1);
  packing.offset = first_of(offset.numbers, 0);
  if (packing.scale == 0) throw InputError("its scale_factor is 0, which leaves no values");
  const bool by_single = scale.numbers.empty() ? offset.is_single : scale.is_single;
  packing.is_single =
      element.kind == Element::Kind::real ? element.bytes <= 4 : by_single && element.bytes <= 2;
  return packing;
}

}  // namespace tubal
