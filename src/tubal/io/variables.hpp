#pragma once

#include <string>
#include <vector>

#include "tubal/io/base/element.hpp"
#include "tubal/io/format.hpp"

namespace tubal {

/// The name of an array that is written without one.
inline constexpr const char* default_variable = "X";

/// One of the named things in a file that has several.
struct Variable {
  std::string name;
  Extents extents;
  Element element;
  /// What it is, if not a dense array of numbers: "sparse", "a cell array", ...
  std::string flaw;
  /// Whether it only describes another, as coordinates do; it is then read only by name.
  bool is_auxiliary = false;
  /// What a user should know about its choice.
  std::vector<std::string> warnings = {};
};

/// The variable of that name or, without a name, the only suitable one, or the only real one
/// among those. Otherwise throws InputError listing what there is.
Variable choose_variable(const std::vector<Variable>& variables, const std::string& name);

/// The sparse variable of that name or, without a name, the only one, unless a dense matrix stands
/// beside it.
std::optional<Variable> choose_sparse(const std::vector<Variable>& variables,
                                      const std::string& name);

/// Throws if writing FILE:name would destroy anything else in FILE, whose variables `list` gives.
void require_sole_variable(const Location& target, std::string_view format,
                           FunctionRef<std::vector<Variable>()> list);

}  // namespace tubal
