#include "tubal/io/variables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "tubal/core/error.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

std::string list_variables(const std::vector<Variable>& variables) {
  constexpr std::size_t most = 20;
  std::vector<std::string> parts;
  for (const Variable& variable : variables) {
    if (parts.size() == most) {
      parts.push_back(fmt::format("and {} more", variables.size() - most));
      break;
    }
    const std::string size = variable.extents.empty() ? "scalar" : to_string(variable.extents);
    parts.push_back(fmt::format("{} ({})", printable(variable.name),
                                variable.flaw.empty()
                                    ? fmt::format("{} {}", size, variable.element.name())
                                    : variable.flaw));
  }
  return parts.empty() ? "nothing" : fmt::format("{}", fmt::join(parts, ", "));
}

bool is_empty_variable(const Variable& variable) {
  return std::count(variable.extents.begin(), variable.extents.end(), 0) > 0;
}

bool is_scalar_variable(const Variable& variable) {
  return std::count(variable.extents.begin(), variable.extents.end(), 1) ==
         std::ssize(variable.extents);
}

}  // namespace

Variable choose_variable(const std::vector<Variable>& variables, const std::string& name) {
  if (!name.empty()) {
    for (const Variable& variable : variables) {
      if (variable.name != name) continue;
      if (variable.flaw.empty()) return variable;
      throw InputError(
          fmt::format("'{}' is {}; only dense arrays of numbers are read", name, variable.flaw));
    }
    throw InputError(
        fmt::format("it has no array '{}'; it holds {}", name, list_variables(variables)));
  }
  std::vector<Variable> arrays;
  std::vector<Variable> scalars;
  bool has_other_data = false;  // then a scalar beside it is a setting, not what the user means
  const bool has_main = !std::ranges::all_of(variables, &Variable::is_auxiliary);
  for (const Variable& variable : variables) {
    if (variable.is_auxiliary && has_main) continue;
    if (!variable.flaw.empty() || is_empty_variable(variable)) {
      has_other_data = has_other_data || variable.flaw != "text";
    } else {
      (is_scalar_variable(variable) ? scalars : arrays).push_back(variable);
    }
  }
  const std::vector<Variable>& suitable = arrays.empty() && !has_other_data ? scalars : arrays;
  if (suitable.size() == 1) return suitable[0];
  if (suitable.empty()) {
    throw InputError("it has no dense array with entries; it holds " + list_variables(variables));
  }
  const auto is_real = [](const Variable& each) { return each.element.field == Field::real; };
  if (std::ranges::count_if(suitable, is_real) == 1) {
    Variable real = *std::ranges::find_if(suitable, is_real);
    real.warnings = {fmt::format("its one real array is read; add :name to choose among {}",
                                 list_variables(suitable))};
    return real;
  }
  throw InputError("it holds several arrays, so add :name to choose among " +
                   list_variables(suitable));
}

std::optional<Variable> choose_sparse(const std::vector<Variable>& variables,
                                      const std::string& name) {
  std::vector<Variable> found;
  for (const Variable& variable : variables) {
    const Shape shape = fold(variable.extents);
    if (name.empty() && variable.flaw.empty() && std::min(shape.n1, shape.n2) > 1)
      return std::nullopt;
    if (variable.flaw == "sparse" && (name.empty() || variable.name == name))
      found.push_back(variable);
  }
  if (found.size() > 1)
    throw InputError("it holds several matrices, so add :name to choose among " +
                     list_variables(found));
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

void require_sole_variable(const Location& target, std::string_view format,
                           FunctionRef<std::vector<Variable>()> list) {
  std::error_code absent;
  if (target.name.empty() || !std::filesystem::exists(target.path, absent)) return;
  const KnownFormat* content = recognise(target.path);
  if (content == nullptr || !content->has_names) return;
  if (content->name != format) {
    throw InputError(fmt::format("it is a {} file, whose variables would be lost", content->name));
  }
  std::vector<Variable> others = list();
  std::erase_if(others, [&](const Variable& variable) { return variable.name == target.name; });
  if (others.empty()) return;
  throw InputError(fmt::format("the file also holds {}, which would be lost; write to a new file",
                               list_variables(others)));
}

}  // namespace tubal
