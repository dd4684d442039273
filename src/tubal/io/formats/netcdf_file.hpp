#pragma once

#include <netcdf.h>

#include <array>
#include <optional>
#include <vector>

#include "tubal/io/base/disk.hpp"
#include "tubal/io/conventions.hpp"
#include "tubal/io/variables.hpp"

namespace tubal {

using NetcdfName = std::array<char, NC_MAX_NAME + 1>;

/// Throws InputError with the library's message unless the status is success.
void netcdf_checked(int status);

/// A list that the library hands over by its length first.
std::vector<int> netcdf_ids(FunctionRef<int(int* count, int* ids)> get);
std::vector<int> variables_of(int group);
std::vector<int> groups_of(int group);
bool is_unlimited(int group, int dimension);

// These are of the variable `id` in a group.
std::vector<int> dimensions_of(int group, int id);
/// For an enumeration, the type of its numbers.
nc_type stored_type(int group, int id);
/// The variable must be numeric.
double default_fill_of(int group, int id);
/// Empty if there is none of that name.
Attribute netcdf_attribute(int group, int id, const char* name);

/// An open NetCDF file, on one process.
class NetcdfFile {
 public:
  enum class Mode { read, update, create };
  NetcdfFile(const std::filesystem::path& path, Mode mode);
  ~NetcdfFile();
  NetcdfFile(const NetcdfFile&) = delete;
  NetcdfFile& operator=(const NetcdfFile&) = delete;

  [[nodiscard]] int id() const { return id_; }
  /// In all groups, as group/name.
  [[nodiscard]] std::vector<Variable> variables() const;
  /// The library reads zeros past the end of a classic file, so its length is checked here.
  void require_whole(Index bytes) const;
  /// For a file that was written. Reports what a destructor could not.
  void close();

 private:
  std::filesystem::path path_;
  std::optional<MappedFile> image_;
  int id_ = -1;
};

}  // namespace tubal
