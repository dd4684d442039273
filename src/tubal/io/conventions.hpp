#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tubal/io/packing.hpp"

// What the attributes of the NetCDF User Guide and of the CF conventions say of stored numbers.

namespace tubal {

/// Of a variable: numbers, or a text.
struct Attribute {
  std::vector<double> numbers;
  bool is_real = false;
  bool is_single = false;
  std::string text;
};

/// `default_fill` serves where there is no _FillValue. An attribute that is passed over, or that
/// could be read in two ways, adds a warning.
Packing packing_by_attributes(Element element, FunctionRef<Attribute(const char* name)> attribute,
                              std::vector<std::string>& warnings,
                              std::optional<double> default_fill = {});

/// Whether an attribute of this name would be untrue of differences between the variable's values.
bool describes_stored_values(const std::string& name);

}  // namespace tubal
