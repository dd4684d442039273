#include "tubal/config/keys.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>
#include <optional>

#include "tubal/core/error.hpp"

namespace tubal {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({row[j] + 1, row[j - 1] + 1, replaced});
    }
  }
  return row.back();
}

/// Lower case, with typeset minus and times signs made plain.
std::string plain_spelling(std::string_view typed) {
  std::string text = lower_case(typed);
  for (const auto& [fancy, plain] :
       {std::pair{"\u2212", "-"}, {"\u00d7", "x"}, {"\u2265", ">="}, {"\u2264", "<="}}) {
    for (std::size_t at = 0; (at = text.find(fancy)) != std::string::npos;) {
      text.replace(at, std::string_view(fancy).size(), plain);
    }
  }
  return text;
}

std::optional<double> to_number(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" +");
  if (first == std::string_view::npos) return std::nullopt;
  text = text.substr(first, text.find_last_not_of(' ') + 1 - first);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::optional<std::string> whole_number(std::string_view text, double least) {
  const std::optional<double> value = to_number(text);
  if (!value || *value < least || *value >= 0x1p53 || *value != std::floor(*value)) return {};
  return std::to_string(static_cast<Index>(*value));
}

std::optional<std::string> canonical_lengths(const std::string& text) {
  std::vector<std::string> lengths = split_text(text, "x*, ");
  for (std::string& length : lengths) length = whole_number(length, 1).value_or("");
  if (lengths.empty() || std::ranges::count(lengths, "") > 0 || text.ends_with('x')) return {};
  return fmt::format("{}", fmt::join(lengths, "x"));
}

std::optional<std::string> canonical_shapes(const std::string& text) {
  std::vector<std::string> shapes = split_text(text, "+");
  for (std::string& shape : shapes) {
    shape = canonical_lengths(shape).value_or("");
    if (std::ranges::count(shape, 'x') != 2) return {};
  }
  if (shapes.empty() || text.starts_with('+') || text.ends_with('+')) return {};
  return fmt::format("{}", fmt::join(shapes, "+"));
}

std::optional<std::string> canonical_axes(const std::string& text) {
  std::vector<std::string> axes = split_text(text, "+, ");
  for (std::string& axis : axes) axis = whole_number(axis, 1).value_or("");
  std::ranges::sort(axes);
  if (axes.empty() || axes[0].empty() || std::ranges::adjacent_find(axes) != axes.end()) return {};
  return fmt::format("{}", fmt::join(axes, "+"));
}

std::optional<std::string> canonical_recipe(const std::string& text) {
  std::vector<std::string> parts = split_text(text, "+ ");
  for (std::string& part : parts) {
    const std::vector<std::string> fields = split_text(part, ":");
    if (fields.size() != 3) return {};
    const std::optional<std::string> steps = whole_number(fields[1], 1);
    const std::optional<double> weight = to_number(fields[2]);
    if (!steps || !weight) return {};
    const std::size_t slash = fields[0].find('/');
    const std::optional<std::string> axis =
        slash == std::string::npos ? "" : whole_number(fields[0].substr(slash + 1), 1);
    if (!axis) return {};
    part = fmt::format("{}{}{}:{}:{}", fields[0].substr(0, slash), axis->empty() ? "" : "/", *axis,
                       *steps, *weight);
  }
  return fmt::format("{}", fmt::join(parts, "+"));
}

std::optional<std::string> canonical_range(const std::string& text) {
  const std::size_t dots = text.find("..");
  if (dots == std::string::npos || text.find("...") != std::string::npos) return {};
  std::array ends{text.substr(0, dots), text.substr(dots + 2)};
  const std::optional<double> low = to_number(ends[0]);
  const std::optional<double> high = to_number(ends[1]);
  for (std::string& end : ends) {
    const std::optional<double> value = to_number(end);
    if (!value && end.find_first_not_of(' ') != std::string::npos) return {};
    end = value ? fmt::format("{}", *value) : "";
  }
  if ((!low && !high) || (low && high && *low > *high)) return {};
  return ends[0] + ".." + ends[1];
}

std::optional<std::string> canonical_marker(const std::string& text) {
  if (text == "nan") return "";  // always a gap
  for (const std::string_view bound : {">=", "<=", ">", "<", ""}) {
    if (!text.starts_with(bound)) continue;
    const std::optional<double> value = to_number(std::string_view(text).substr(bound.size()));
    if (value) return fmt::format("{}{}", bound, *value);
  }
  return {};
}

std::optional<std::string> canonical_markers(const std::string& text) {
  std::vector<std::string> markers;
  for (const std::string& item : split_text(text, ",")) {
    const std::optional<std::string> marker =
        canonical_marker(item.substr(std::min(item.find_first_not_of(' '), item.size())));
    // In "-9,999" and "1,000" the comma parts thousands.
    const bool is_group = !markers.empty() && item.size() == 3 &&
                          item.find_first_not_of("0123456789") == std::string::npos &&
                          (item[0] == '0' || markers.back().starts_with('-'));
    if (!marker || is_group) return {};
    if (!marker->empty()) markers.push_back(*marker);
  }
  if (text.starts_with(',') || text.ends_with(',')) return {};
  return fmt::format("{}", fmt::join(markers, ","));
}

std::optional<std::string> canonical_number(ValueType type, const std::string& text) {
  const std::optional<double> value = to_number(text);
  if (!value || *value < 0 || (type != ValueType::number && *value == 0)) return {};
  if (type == ValueType::share && *value > 1) return {};
  return fmt::format("{}", *value);
}

const char* form_of(ValueType type) {
  switch (type) {
    case ValueType::word:
      return "";
    case ValueType::count:
      return "a whole number from 1";
    case ValueType::natural:
      return "a whole number from 0";
    case ValueType::number:
      return "a number from 0";
    case ValueType::positive:
      return "a number above 0";
    case ValueType::share:
      return "a number above 0 and up to 1";
    case ValueType::lengths:
      return "lengths such as 20x20x10";
    case ValueType::shapes:
      return "three lengths such as 8x8x2, or several such as 8x8x1+2x2x16";
    case ValueType::path:
      return "a path";
    case ValueType::marker:
      return "a number, a list such as -999,-9999, or a bound such as >=254";
    case ValueType::axes:
      return "axes such as 1+2";
    case ValueType::recipe:
      return "parts METHOD:STEPS:WEIGHT such as ctv:30:0.8+shrink:20:0.2";
    case ValueType::range:
      return "a range such as 0.. or 1..5, with the lower end first";
  }
  throw std::logic_error("a key has no type");
}

std::string accepted_forms(const Key& key) {
  std::vector<std::string> forms = split_text(key.words, "|");
  if (key.type != ValueType::word) forms.emplace_back(form_of(key.type));
  const std::string last = forms.back();
  forms.pop_back();
  return forms.empty() ? last : fmt::format("{} or {}", fmt::join(forms, ", "), last);
}

bool has_comma_between_digits(std::string_view text) {
  for (std::size_t at = 1; at + 1 < text.size(); ++at) {
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    if (text[at] == ',' && is_digit(text[at - 1]) && is_digit(text[at + 1])) return true;
  }
  return false;
}

}  // namespace

std::vector<std::string> split_text(std::string_view text, std::string_view separators) {
  std::vector<std::string> items;
  for (std::size_t at = 0; (at = text.find_first_not_of(separators, at)) != std::string::npos;) {
    const std::size_t end = std::min(text.size(), text.find_first_of(separators, at));
    items.emplace_back(text.substr(at, end - at));
    at = end;
  }
  return items;
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  // Forgetting or mistaking the section is a small slip.
  const auto tail = [](std::string_view name) { return name.substr(name.rfind('.') + 1); };
  return std::ranges::min(candidates, {}, [&](const std::string& candidate) {
    return edit_distance(word, candidate) + 3 * edit_distance(tail(word), tail(candidate)) -
           (tail(candidate).starts_with(tail(word)) || tail(word).starts_with(tail(candidate))
                ? 3 * edit_distance(tail(word), tail(candidate))
                : 0);
  });
}

const Key& find_key(const std::string& name) {
  std::vector<std::string> names;
  for (const Key& key : all_keys()) {
    if (key.name == name) return key;
    names.emplace_back(key.name);
  }
  throw InputError(fmt::format("unknown key '{}'; did you mean '{}'?", name, nearest(name, names)));
}

std::string canonical_value(const Key& key, std::string_view typed) {
  if (typed.empty()) return std::string(key.fallback);
  std::string text = plain_spelling(typed);
  if (key.words == "yes|no") text = text == "true" ? "yes" : text == "false" ? "no" : text;
  if (key.words.ends_with("centre") && text == "center") text = "centre";
  const std::vector<std::string> words = split_text(key.words, "|");
  if (std::ranges::find(words, text) != words.end()) return text;

  std::optional<std::string> value;
  switch (key.type) {
    case ValueType::word:
      break;
    case ValueType::count:
    case ValueType::natural:
      value = whole_number(text, key.type == ValueType::count ? 1 : 0);
      break;
    case ValueType::lengths:
      value = canonical_lengths(text);
      break;
    case ValueType::shapes:
      value = canonical_shapes(text);
      break;
    case ValueType::path:
      if (typed.find('\0') == std::string_view::npos) value = typed;
      break;
    case ValueType::axes:
      value = canonical_axes(text);
      break;
    case ValueType::recipe:
      value = canonical_recipe(text);
      break;
    case ValueType::range:
      value = canonical_range(text);
      break;
    case ValueType::marker:
      value = canonical_markers(text);
      break;
    case ValueType::number:
    case ValueType::positive:
    case ValueType::share:
      value = canonical_number(key.type, text);
  }
  if (value) return *value;
  if (has_comma_between_digits(text)) {
    throw InputError(fmt::format(
        "{} is '{}', where the comma is ambiguous; write one number, with a decimal point and no "
        "thousands separator",
        key.name, typed));
  }
  throw InputError(fmt::format("{} is '{}', but must be {}", key.name, typed, accepted_forms(key)));
}

std::vector<std::string> list_items(const Key& key, const std::string& typed) {
  if (key.type == ValueType::path) {
    std::vector<std::string> items;
    for (const std::string& item : split_text(typed, ",")) {
      const std::size_t first = item.find_first_not_of(" \t\"");
      if (first == std::string::npos) continue;
      items.push_back(item.substr(first, item.find_last_not_of(" \t\"") + 1 - first));
    }
    return items;
  }
  const bool is_whole = key.type == ValueType::count || key.type == ValueType::natural;
  const bool has_thousands = typed.find(",00") != std::string::npos;
  if ((is_whole ? has_thousands : typed.find_first_of(".x") == std::string::npos) &&
      has_comma_between_digits(typed)) {
    throw InputError(fmt::format(
        "the commas in '{}' are ambiguous; put spaces between values, and use decimal points",
        typed));
  }
  return split_text(typed, ", \t\"");
}

}  // namespace tubal
