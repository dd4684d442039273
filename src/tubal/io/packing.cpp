#include "tubal/io/packing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace tubal {

bool Packing::is_gap(double stored) const {
  return stored < lowest || stored > highest || std::ranges::count(markers, stored) > 0;
}

bool Packing::can_mark() const {
  const double stored = pack(std::nan(""));
  return element.can_hold(stored) && (std::isnan(stored) || is_gap(stored));
}

void Packing::unpack(std::span<double> numbers) const {
  const bool is_natural = element.kind == Element::Kind::natural;
  if (markers.empty() && !is_scaled() && !is_natural && std::isinf(lowest) && std::isinf(highest))
    return;
  const double wrap = element.patterns();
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
  const auto [low, high] = element.range();
  return {std::clamp(lowest, low, high), std::clamp(std::max(lowest, highest), low, high)};
}

void Packing::pack(std::span<double> values) const {
  const std::pair valid = limits();
  for (double& value : values) value = pack_within(valid, value);
}

bool Packing::repack(std::span<const double> values, void* stored) const {
  std::vector<double> before(values.size());
  to_doubles(element, stored, before);
  unpack(before);
  const std::pair valid = limits();
  bool has_changed = false;
  for (Index at = 0; at < std::ssize(values); ++at) {
    if (values[at] == before[at] || (std::isnan(values[at]) && std::isnan(before[at]))) continue;
    const double packed = pack_within(valid, values[at]);
    from_doubles(element, {&packed, 1}, static_cast<char*>(stored) + at * element.bytes);
    has_changed = true;
  }
  return has_changed;
}

double Packing::pack_within(std::pair<double, double> valid, double value) const {
  const bool is_real = element.kind == Element::Kind::real;
  if (std::isnan(value)) {
    const auto [low, high] = element.range();
    if (!markers.empty()) return is_real ? markers[0] : std::clamp(markers[0], low, high);
    return is_real ? value : highest < high ? high : low;
  }
  if (is_real && std::isinf(value) && !is_gap(value * scale)) return value * scale;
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
  if (is_scaled() && element.field == Field::complex) return "complex128";
  return !is_scaled() ? element.name() : is_single ? "float32" : "float64";
}

std::string packing_caveat(const Array& array, std::span<const Packing> packings, bool has_mask) {
  std::array<double, 3> counts{};
  double& clamped = counts[0];
  double& rounded = counts[1];
  double& unmarked = counts[2];
  array.values.for_each_column([&](Index /*j*/, Index k, std::span<const double> column) {
    const Packing& packing = packings[k % packings.size()];
    const auto [low, high] = packing.limits();
    const bool is_whole = packing.element.kind != Element::Kind::real;
    const double slack = is_whole ? 0.5 : 0;
    const bool can_mark = has_mask || packing.can_mark();
    for (const double value : column) {
      const double stored = (value - packing.offset) / packing.scale;
      const bool is_held = !is_whole && std::isinf(stored) && !packing.is_gap(stored);
      clamped += !is_held && (stored < low - slack || stored > high + slack) ? 1 : 0;
      rounded +=
          is_whole && !packing.is_scaled() && std::abs(stored - std::round(stored)) > 0 ? 1 : 0;
      unmarked += std::isnan(value) && !can_mark ? 1 : 0;
    }
  });
  array.values.grid().all().sum(counts);
  const Packing& first = packings.front();
  const auto value_of = [&](double stored) { return stored * first.scale + first.offset; };
  std::vector<std::string> notes;
  if (clamped > 0) {
    notes.push_back(fmt::format("{} values are clamped to the input's range, {:.7g} to {:.7g}",
                                clamped, value_of(first.limits().first),
                                value_of(first.limits().second)));
  }
  if (rounded > 0)
    notes.push_back(fmt::format("{} values are rounded to {}", rounded, first.element.name()));
  if (unmarked > 0) {
    notes.push_back(fmt::format("{} missing values become {}, as the input has no marker", unmarked,
                                value_of(first.pack(std::nan("")))));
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

}  // namespace tubal
