#pragma once

#include <cstdint>

#include "tubal/algebra/pass.hpp"
#include "tubal/algebra/thin_qr.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal {

/// The leading singular triplets of each slice of Z, by subspace iteration. Each half step
/// multiplies one side's basis by Z, and so renews the other. Every call is collective.
class Subspace {
 public:
  Subspace(const Space& space, Pass& pass, std::uint64_t seed);

  /// Forgets everything, and starts from random bases of these widths.
  void start(const std::vector<Index>& widths);

  /// A fixed number of half steps on (I - U U^H) Z (I - V V^H), with U and V those of `known`.
  void explore(const Spectrum& z, const Factored& known, int half_steps);

  /// Follows Z from the present bases, until the error of each slice's first `rank` triplets is
  /// below `tolerance` times the distance that they had to move. False if `limit` half steps were
  /// too few.
  bool refine(const Spectrum& z, Index rank, double tolerance, int limit);

  [[nodiscard]] const Factored& triplets() const { return triplets_; }
  void archive(Archive& to, const std::string& name);

 private:
  enum class Renew { left, right };
  [[nodiscard]] const Side& side_of(Renew side) const {
    return side == Renew::left ? space_.left() : space_.right();
  }
  void apply(const Spectrum& z, Renew side);
  void extract(Renew side, std::span<double> numbers);
  void measure_residuals(Renew side, Index rank);
  void inject_probes();
  [[nodiscard]] bool is_settled(Index slice, Index rank, int step, double allowed) const;

  const Space& space_;
  Pass& pass_;
  std::uint64_t seed_;
  Index round_ = 0;
  Factored triplets_;
  Values previous_values_;
  Values found_values_;
  std::vector<char> active_;
  std::vector<double> residuals_;  // squared
  Stack image_;
  Stack small_;
  Stack turn_;
  ThinQr qr_;
  PerThread<Svd> svd_;
  PerThread<Matrix> rotated_;
};

}  // namespace tubal
