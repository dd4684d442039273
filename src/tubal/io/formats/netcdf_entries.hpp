#pragma once

#include <span>
#include <vector>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// The stored bytes of a NetCDF variable, in this machine's byte order, past the library's faults.
/// Entries are addressed as runs, in row-major order, that are also boxes.
class NetcdfEntries {
 public:
  NetcdfEntries(int group, int id);

  [[nodiscard]] int group() const { return group_; }
  [[nodiscard]] int id() const { return id_; }
  /// With at least one axis.
  [[nodiscard]] const Extents& extents() const { return extents_; }
  /// For a new variable, whose unlimited dimensions have no length yet.
  void set_extents(const Extents& extents);

  std::vector<char> read(Index position, Index count) const;
  void write(Index position, std::span<const char> bytes);

 private:
  struct Hyperslab {
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
  };
  [[nodiscard]] Hyperslab select(Index position, Index count) const;
  void read_by_pieces(const Hyperslab& whole, const std::vector<bool>& is_stepped,
                      char* bytes) const;
  [[nodiscard]] std::vector<char> filled(Index count) const;

  int group_;
  int id_;
  Extents extents_;
  std::vector<bool> is_unlimited_;
  std::vector<char> fill_;  // one entry
  bool has_foreign_order_ = false;
  bool library_swaps_ = false;
};

}  // namespace tubal
