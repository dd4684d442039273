#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "tubal/io/formats/netcdf_entries.hpp"
#include "tubal/io/formats/netcdf_file.hpp"

namespace tubal {

/// The values of the variable that choose_variable picks, addressed as NetcdfEntries are.
class NetcdfVariable {
 public:
  NetcdfVariable(const NetcdfFile& file, const std::string& name);

  [[nodiscard]] const Variable& variable() const { return variable_; }
  [[nodiscard]] NetcdfEntries& entries() { return entries_; }
  [[nodiscard]] const Packing& packing() const { return packing_; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }
  [[nodiscard]] std::vector<AxisLabel> labels() const;

  void read(Index position, std::span<double> run) const;
  /// Packs the values. An entry that already reads as its new value keeps its bytes.
  void update(Index position, std::span<const double> run);
  /// For a new variable of doubles.
  void write(Index position, std::span<const double> run);
  /// Once all values are updated, makes actual_range true of them.
  void update_actual_range() const;
  /// Empty keeps the name.
  void rename(const std::string& name);
  /// Throws unless this file, which was opened anew, holds all that was written.
  void verify(const NetcdfFile& file) const;

  /// The library rounds all that is written to a variable with a _Quantize attribute, observed
  /// values too. It overlooks a hidden one when it next opens the file. Returns whether it has one.
  bool hide_quantisation(bool hides) const;  // NOLINT(modernize-use-nodiscard)

 private:
  struct WrittenRun {
    Index position;
    Index count;
    std::size_t hash;
  };
  void store(Index position, std::span<const char> bytes);

  Variable variable_;
  NetcdfEntries entries_;
  std::vector<std::string> warnings_;
  Packing packing_;
  std::vector<WrittenRun> written_;
  bool has_changed_ = false;
  double least_ = std::numeric_limits<double>::infinity();
  double greatest_ = -std::numeric_limits<double>::infinity();
};

}  // namespace tubal
