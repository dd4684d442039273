#pragma once

#include <optional>

#include "tubal/io/disk.hpp"
#include "tubal/io/packing.hpp"
#include "tubal/io/variables.hpp"

namespace tubal {

/// Throws InputError with the library's message unless the status is success.
void netcdf_checked(int status);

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
  /// Reports what a destructor could not.
  void close();

 private:
  std::optional<MappedFile> image_;
  int id_ = -1;
};

/// The variable that choose_variable picks. Its entries are addressed as runs, in row-major order,
/// that are also boxes.
class NetcdfVariable {
 public:
  NetcdfVariable(const NetcdfFile& file, const std::string& name);

  [[nodiscard]] const Variable& variable() const { return variable_; }
  [[nodiscard]] const Packing& packing() const { return packing_; }

  void read(Index position, std::span<double> run);
  /// Packs the values. An entry that already reads as its new value keeps its bytes.
  void update(Index position, std::span<const double> run);
  /// For a new variable of doubles.
  void write(Index position, std::span<const double> run);
  void rename(const std::string& name) const;

 private:
  void select(Index position, Index count);

  int group_;
  int id_ = 0;
  Variable variable_;
  Packing packing_;
  std::vector<std::size_t> start_;
  std::vector<std::size_t> count_;
  std::vector<char> stored_;
};

}  // namespace tubal
