#pragma once

#include "tubal/algebra/factor_planes.hpp"

namespace tubal {

/// A transformed tensor held as U diag(s) V^H in each slice, with U and V orthonormal. Slices may
/// differ in rank.
struct Factored {
  /// Zero, of rank 0.
  explicit Factored(const Space& space);

  [[nodiscard]] Index rank(Index slice) const { return std::ssize(s[slice]); }
  [[nodiscard]] Index rank() const;
  [[nodiscard]] double norm() const;
  /// A singular value on the scale at which real and complex slices compare.
  [[nodiscard]] double strength(Index slice, Index triplet) const;
  /// The least strength of any slice's last triplet; infinite at rank 0.
  [[nodiscard]] double weakest() const;
  /// The number of free parameters of tensors with these slice ranks.
  [[nodiscard]] Index degrees_of_freedom(const Shape& shape) const;
  /// Each slice's count of singular values above `tolerance` times the tensor's largest.
  [[nodiscard]] std::vector<Index> significant_ranks(double tolerance) const;
  /// Keeps a slice's leading triplets.
  void truncate(Index slice, Index kept);
  /// Takes them from another.
  void assign_leading(const Factored& from, Index slice, Index kept);

  Stack u;
  Values s;
  Stack v;
};

/// Collective.
void archive(Archive& to, const std::string& name, const Space& space, Factored& x);

/// The difference of two factored tensors, free of the cancellation that inner products suffer:
/// b - a = [E  U_b] [V_a  F]^H, with E = (b - a) V_a and F = (I - V_a V_a^H) V_b S_b.
class Difference {
 public:
  /// Collective. Returns the norm of b - a.
  double measure(const Space& space, const Factored& a, const Factored& b);
  /// Factors of the difference just measured.
  void factors(const Factored& a, const Factored& b, Stack& left, Stack& right) const;

 private:
  Stack overlap_;
  Stack along_;   // E
  Stack across_;  // F
};

}  // namespace tubal
