#include "tubal/io/conventions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

/// Other communities' names for markers and packing, whose rules differ from product to product.
constexpr std::array foreign_attributes{"FillValue",  "fill_value", "fillvalue",    "_fillvalue",
                                        "Fill_Value", "missing",    "MissingValue", "nodata",
                                        "NoData",     "nodatavals", "ScaleFactor",  "scale",
                                        "Scale",      "slope",      "Slope",        "offset",
                                        "Offset",     "intercept",  "Intercept",    "ValidRange"};

/// The share of a packing's step that may be put down to the rounding of floats.
constexpr double rounding_in_steps = 0.01;

/// The double that was most likely typed to give this float: -99.9 for -99.9f.
double as_typed(double single) {
  return numbers_in_list(fmt::format("{}", static_cast<float>(single))).at(0);
}

/// The valid numbers, as the attributes state them.
struct StatedRange {
  std::string name = {};
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  bool is_real = false;
  bool is_single = false;
};

class Conventions {
 public:
  Conventions(Element element, FunctionRef<Attribute(const char*)> attribute,
              std::vector<std::string>& warnings)
      : stored_(element), attribute_(attribute), warnings_(warnings), packing_{element} {}

  Packing read(std::optional<double> default_fill) {
    read_scaling();
    const StatedRange range = stated_range();
    read_sign(range);
    const bool has_fill = add_markers("_FillValue");
    add_markers("missing_value");
    // Every pattern of a byte is data, and the default of a signed type lies amid unsigned values.
    if (!has_fill && default_fill && stored_.bytes > 1 && packing_.element == stored_)
      packing_.markers.push_back(*default_fill);
    set_range(range);
    for (const char* name : foreign_attributes) {
      if (!attribute_(name).numbers.empty()) pass_over(name, "CF has no such attribute");
    }
    return packing_;
  }

 private:
  [[nodiscard]] bool is_whole() const { return stored_.kind != Element::Kind::real; }
  [[nodiscard]] bool is_packed() const { return is_whole() && packing_.is_scaled(); }
  [[nodiscard]] double packed(double value) const {
    return (value - packing_.offset) / packing_.scale;
  }
  /// A signed attribute of an unsigned variable has the same bits as the number that it means.
  [[nodiscard]] double with_sign(double number) const {
    const bool wraps = packing_.element != stored_ && number < 0 && stored_.can_hold(number);
    return wraps ? number + stored_.patterns() : number;
  }

  void pass_over(std::string_view name, std::string_view cause) {
    warnings_.push_back(fmt::format("its {} is passed over, as {}", name, cause));
  }

  /// Some writers give numbers as text.
  Attribute numeric(const char* name) {
    Attribute found = attribute_(name);
    if (found.text.empty()) return found;
    found.numbers = numbers_in_list(found.text);
    found.is_real = std::ranges::any_of(found.numbers, [](double x) { return x != std::floor(x); });
    if (found.numbers.empty())
      pass_over(name, fmt::format("'{}' is not a number", printable(found.text)));
    return found;
  }

  /// Empty unless it has so many numbers.
  Attribute counted(const char* name, std::size_t count) {
    Attribute found = numeric(name);
    const bool is_valid =
        found.numbers.size() == count &&
        std::ranges::none_of(found.numbers, [](double x) { return std::isnan(x); });
    if (is_valid || found.numbers.empty()) return found;
    pass_over(name, count == 1 ? "it is not one number" : "it is not two numbers");
    return {};
  }

  void read_scaling() {
    const Attribute scale = counted("scale_factor", 1);
    const Attribute offset = counted("add_offset", 1);
    if (!scale.numbers.empty()) packing_.scale = scale.numbers[0];
    if (!offset.numbers.empty()) packing_.offset = offset.numbers[0];
    if (packing_.scale == 0) throw InputError("its scale_factor is 0, which leaves no values");
    if (std::isinf(packing_.scale) || std::isinf(packing_.offset))
      throw InputError("its scale_factor or add_offset is infinite, which leaves no values");
    const bool by_single = scale.numbers.empty() ? offset.is_single : scale.is_single;
    // Under a large offset of doubles, floats would round distinct values together.
    const bool needs_doubles =
        !offset.is_single && std::abs(packing_.offset) * std::numeric_limits<float>::epsilon() >
                                 rounding_in_steps * std::abs(packing_.scale);
    packing_.is_single =
        !needs_doubles && (is_whole() ? by_single && stored_.bytes <= 2 : stored_.bytes <= 4);
  }

  StatedRange stated_range() {
    const Attribute both = counted("valid_range", 2);
    const Attribute least = counted("valid_min", 1);
    const Attribute most = counted("valid_max", 1);
    if (!both.numbers.empty()) {
      if (!least.numbers.empty() && least.numbers[0] != both.numbers[0])
        pass_over("valid_min", "valid_range differs");
      if (!most.numbers.empty() && most.numbers[0] != both.numbers[1])
        pass_over("valid_max", "valid_range differs");
      return {"valid_range", both.numbers[0], both.numbers[1], both.is_real, both.is_single};
    }
    StatedRange range{.is_real = least.is_real || most.is_real,
                      .is_single = least.is_single || most.is_single};
    if (!least.numbers.empty()) {
      range.name = "valid_min";
      range.low = least.numbers[0];
    }
    if (!most.numbers.empty()) {
      range.name += range.name.empty() ? "valid_max" : " with valid_max";
      range.high = most.numbers[0];
    }
    return range;
  }

  void read_sign(const StatedRange& range) {
    const std::string said = lower_case(attribute_("_Unsigned").text);
    if (!said.empty() && said != "true" && said != "false")
      pass_over("_Unsigned", "it is neither true nor false");
    if (said == "false" && stored_.kind == Element::Kind::natural)
      pass_over("_Unsigned", "the type has no sign");
    if (stored_.kind != Element::Kind::integer || said == "false") return;
    // The classic formats have no unsigned types, and say so by a range that only those can hold.
    const bool may_tell = stored_.bytes <= 2 && !(range.is_real && packing_.is_scaled());
    const bool is_wider = range.high > stored_.range().second && range.high < stored_.patterns();
    const bool has_wrapped = range.low >= 0 && range.high < 0 && !range.is_real;
    // Without a lower bound, the user guide has that rule only for bytes.
    const bool is_open = may_tell && is_wider && std::isinf(range.low) && said != "true";
    if (said == "true" || (may_tell && range.low >= 0 && (is_wider || has_wrapped)) ||
        (is_open && stored_.bytes == 1))
      packing_.element.kind = Element::Kind::natural;
    if (!is_open) return;
    warnings_.push_back(
        fmt::format("its {} is too large for {}; the values are read as {}, but an _Unsigned "
                    "attribute would decide",
                    range.name, stored_.name(), packing_.element.name()));
  }

  /// The stored numbers that a marker can stand for.
  std::vector<double> stored_forms(const char* name, double marker, const Attribute& attribute) {
    if (!is_whole() && stored_.bytes <= 4) return {as_single(marker)};
    if (!is_whole()) return {marker, attribute.is_single ? as_typed(marker) : marker};
    const double step = std::round(packed(marker));
    const bool may_be_unpacked = is_packed() && attribute.is_real &&
                                 std::abs(packed(marker) - step) < rounding_in_steps &&
                                 packing_.element.can_hold(step);
    if (!packing_.element.can_hold(with_sign(marker)))
      return may_be_unpacked ? std::vector{step} : std::vector<double>();
    if (may_be_unpacked && step != with_sign(marker)) {
      warnings_.push_back(
          fmt::format("its {} is read in stored units, as CF says, so values that unpack to {:.7g} "
                      "are kept unless you give that as the missing value",
                      name, marker));
    }
    return {with_sign(marker)};
  }

  /// Returns whether there were any.
  bool add_markers(const char* name) {
    const Attribute attribute = numeric(name);
    const std::size_t before = packing_.markers.size();
    for (const double marker : attribute.numbers) {
      const std::vector<double> forms = stored_forms(name, marker, attribute);
      if (forms.empty() && !std::isnan(marker))
        pass_over(name, fmt::format("{} cannot hold {:.7g}", packing_.element.name(), marker));
      packing_.markers.insert(packing_.markers.end(), forms.begin(), forms.end());
    }
    return packing_.markers.size() > before;
  }

  /// CF wants a range in stored units, but floats on packed integers are mostly in unpacked ones.
  /// Where either is likely, only what both readings exclude is a gap.
  std::pair<double, double> packed_range(const StatedRange& range) {
    const auto [low, high] = std::pair<double, double>(
        std::minmax(std::round(packed(range.low)), std::round(packed(range.high))));
    const auto fits = [&](double bound) {
      return std::isinf(bound) || packing_.element.can_hold(bound);
    };
    const bool may_be_stored = fits(range.low) && fits(range.high);
    const bool is_unpacked = fits(low) && fits(high) && std::abs(packing_.scale) <= 1;
    const bool is_clear = !may_be_stored || (is_unpacked && std::isfinite(high - low));
    warnings_.push_back(fmt::format(
        "its {} is of floats, though the variable is packed; {}", range.name,
        is_clear ? "it is read in unpacked units"
                 : "only values outside it in both stored and unpacked units are gaps"));
    if (is_clear) return {low, high};
    return {std::min(low, range.low), std::max(high, range.high)};
  }

  void set_range(StatedRange range) {
    if (!range.is_real) {
      range.low = with_sign(range.low);
      // A range such as -1 to 250 starts below zero, rather than at 255.
      if (packing_.element != stored_ && range.low > with_sign(range.high) &&
          range.low > stored_.range().second)
        range.low = 0;
      range.high = with_sign(range.high);
    }
    if (range.low > range.high) return pass_over(range.name, "it would leave no value");
    auto [low, high] =
        is_packed() && range.is_real ? packed_range(range) : std::pair(range.low, range.high);
    if (is_whole()) {
      low = std::ceil(low);
      high = std::floor(high);
    } else if (stored_.bytes <= 4) {
      low = as_single(low);
      high = as_single(high);
    } else if (range.is_single) {
      low = std::min(low, as_typed(low));
      high = std::max(high, as_typed(high));
    }
    const auto [least, most] = packing_.element.range();
    if (low > high || low > most || high < least)
      return pass_over(range.name, "it would leave no value");
    packing_.lowest = low;
    packing_.highest = high;
  }

  Element stored_;
  FunctionRef<Attribute(const char*)> attribute_;
  std::vector<std::string>& warnings_;
  Packing packing_;
};

}  // namespace

Packing packing_by_attributes(Element element, FunctionRef<Attribute(const char*)> attribute,
                              std::vector<std::string>& warnings,
                              std::optional<double> default_fill) {
  return Conventions(element, attribute, warnings).read(default_fill);
}

bool describes_stored_values(const std::string& name) {
  constexpr std::array names{"_FillValue", "missing_value", "scale_factor",        "add_offset",
                             "_Unsigned",  "standard_name", "unpacked_valid_range"};
  return std::ranges::count(names, name) + std::ranges::count(foreign_attributes, name) > 0 ||
         std::ranges::any_of(std::array{"valid_", "actual_", "flag_", "_Quantize"},
                             [&](const char* start) { return name.starts_with(start); });
}

}  // namespace tubal
