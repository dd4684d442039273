#pragma once

#include <string>
#include <vector>

#include "tubal/io/formats/netcdf_entries.hpp"
#include "tubal/io/formats/netcdf_file.hpp"

// Preparing a new file for a variable of doubles, in which NaN marks a gap.

namespace tubal {

/// With nothing else.
void lay_out_netcdf(const NetcdfFile& file, const std::string& name, const Extents& extents);

/// With all that the source has, and in place of one of its variables. The library cannot change a
/// variable's type in a copy of the file.
void lay_out_netcdf_like(const NetcdfFile& file, const NetcdfFile& source,
                         const NetcdfEntries& replaced);

/// The variables that this leaves out, as their types are the file's own.
std::vector<std::string> uncopied_variables(int group);

}  // namespace tubal
