#pragma once

#include <string>

#include "tubal/algebra/stack.hpp"

namespace tubal {

/// A thin factor as a real array of length x width x planes, of which each process has a box: some
/// rows, through all planes. That is the form for storing it, and for moving it to other layouts.
class FactorPlanes {
 public:
  /// All zeros.
  FactorPlanes(const Space& space, const Side& side, Index width);

  [[nodiscard]] Box box() const { return {rows_, {0, width_}, {0, space_.planes()}}; }
  /// The box, column-major.
  [[nodiscard]] std::span<double> values() { return values_; }

  /// Collective. The factor has its widths already, which may be less than the array's.
  void take(const Stack& factor);
  void give(Stack& factor);

 private:
  enum class Form { stack, planes };
  /// Calls visit(peer, slice, rows) for what each sharer has, in the other form, of this one's.
  void for_each_piece(Form mine, FunctionRef<void(int, Index, Range)> visit) const;
  /// Copies out of one form, sends, and copies into the other.
  using Copy = FunctionRef<void(Index slice, Range rows, View piece)>;
  void move(Form from, const Stack& model, Copy pack, Copy unpack);
  [[nodiscard]] double* corner(Index slice, Range rows);

  const Space& space_;
  const Side& side_;
  Index width_;
  Range rows_;
  Buffer values_;
  Buffer outbox_;
  Buffer inbox_;
  std::vector<Index> sent_;
  std::vector<Index> received_;
};

/// Copies a slice's matrix to or from real planes of `plane_size` numbers, whose columns are
/// `stride` apart.
void to_planes(ConstView matrix, double* planes, Index stride, Index plane_size);
void from_planes(const double* planes, Index stride, Index plane_size, View matrix);

/// Collective.
void archive(Archive& to, const std::string& name, const Space& space, const Side& side,
             Stack& factor);

}  // namespace tubal
