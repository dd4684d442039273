#include "tubal/config/config.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "tubal/config/ini.hpp"
#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"

namespace tubal {
namespace {

constexpr std::string_view sweep_prefix = "sweep.";

std::string settled_value(const Key& key, const std::string& typed,
                          const std::filesystem::path& base) {
  std::string value = canonical_value(key, typed);
  const std::vector<std::string> words = split_text(key.words, "|");
  if (key.type != ValueType::path || value.empty() || std::ranges::count(words, value) > 0) {
    return value;
  }
  const char* home = std::getenv("HOME");
  if (value.starts_with("~/") && home != nullptr) value.replace(0, 1, home);
  return std::filesystem::absolute(base / value).string();
}

}  // namespace

Config::Config() {
  for (const Key& key : all_keys()) values_.emplace(key.name, canonical_value(key, key.fallback));
}

void Config::set(const std::string& name, const std::string& typed,
                 const std::filesystem::path& base) {
  const std::string lowered = lower_case(name);
  const bool is_list = lowered.starts_with(sweep_prefix) && std::ranges::count(lowered, '.') > 1;
  const Key& key = find_key(is_list ? lowered.substr(sweep_prefix.size()) : lowered);
  std::erase_if(axes_, [&](const Axis& axis) { return axis.key == key.name; });
  if (!is_list) {
    values_[lowered] = settled_value(key, typed, base);
    return;
  }
  if (key.name.starts_with(sweep_prefix) || key.name == "output.dir") {
    throw InputError(fmt::format("{} cannot be swept", key.name));
  }
  Axis axis{std::string(key.name), {}};
  for (const std::string& item : list_items(key, typed)) {
    axis.values.push_back(settled_value(key, item, base));
    if (std::ranges::count(axis.values, axis.values.back()) > 1) {
      throw InputError(fmt::format("{} lists '{}' twice", lowered, item));
    }
  }
  if (axis.values.empty()) throw InputError(lowered + " lists no values");
  axes_.push_back(std::move(axis));
}

bool Config::is_default(const std::string& key) const {
  static const Config defaults;
  return text(key) == defaults.text(key);
}

void Config::set_view(const std::string& key, ArrayView array) {
  if (find_key(key).role != Role::input) throw InputError(key + " does not take an array");
  values_[key] = array.name;
  views_[key] = std::move(array);
}

void Config::set_operator(GivenOperator given) {
  values_["sensing.matrix"] = given.name;
  operator_ = std::move(given);
}

void Config::merge(std::string_view bytes, const std::filesystem::path& file) {
  source_ = std::filesystem::absolute(file);
  std::vector<IniEntry> entries = parse_ini(bytes, file.string());
  // A list holds over a single value of its key, wherever either stands.
  std::stable_partition(entries.begin(), entries.end(),
                        [](const IniEntry& e) { return !e.key.starts_with(sweep_prefix); });
  for (const IniEntry& entry : entries) {
    try {
      set(entry.key, entry.value, source_.parent_path());
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}:{}: {}", file.string(), entry.line, error.what()));
    }
  }
}

std::optional<double> Config::number(const std::string& key) const {
  const std::string& value = text(key);
  double parsed = 0;
  const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), parsed);
  if (error != std::errc() || end != value.data() + value.size()) return std::nullopt;
  return parsed;
}

std::optional<Index> Config::integer(const std::string& key) const {
  const std::optional<double> value = number(key);
  return value ? std::optional(static_cast<Index>(*value)) : std::nullopt;
}

Extents Config::lengths(const std::string& key) const {
  Extents extents;
  for (const std::string& length : split_text(text(key), "x"))
    extents.push_back(std::stoll(length));
  return extents;
}

std::string Config::to_ini() const {
  std::vector<IniEntry> entries;
  for (const Key& key : all_keys()) {
    entries.push_back({std::string(key.name), text(std::string(key.name))});
  }
  for (const Axis& axis : axes_) {
    entries.push_back({"sweep." + axis.key, fmt::format("{}", fmt::join(axis.values, ", "))});
  }
  return format_ini(entries);
}

}  // namespace tubal
