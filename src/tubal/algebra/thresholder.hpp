#pragma once

#include <cstdint>
#include <memory>

#include "tubal/algebra/factored.hpp"
#include "tubal/algebra/svd_options.hpp"

namespace tubal {

/// H_r: keeps the r leading singular triplets of each slice. Every call is collective.
class Thresholder {
 public:
  virtual ~Thresholder() = default;

  virtual void apply(const Spectrum& z, Factored& result) = 0;

  /// How many results so far fell short of the tolerance.
  [[nodiscard]] virtual Index shortfalls() const { return 0; }
  /// What one call leaves for the next.
  virtual void archive(Archive& /*to*/, const std::string& /*name*/) {}
};

/// H_r of a single tensor by subspace iteration. False if that would take longer than a direct
/// method.
bool threshold_by_subspace(const Space& space, const Spectrum& z, Index rank, double tolerance,
                           Factored& result);

/// H_r of a single tensor, by the fastest method unless `options` name one. With a tolerance of 0
/// it is exact to rounding.
Factored leading_triplets(const Space& space, const Tensor& x, Index rank, SvdOptions options);

/// The fastest method for a sequence of nearby tensors, unless `options` name one.
SvdMethod choose_svd(const SpaceSizes& sizes, Index rank, const SvdOptions& options);

/// The faster of the two direct methods.
SvdMethod choose_direct_svd(const SpaceSizes& sizes);

/// What a thresholder allocates on this process.
double thresholder_bytes(const SpaceSizes& sizes, Index rank, const SvdOptions& options);

/// Throws InputError unless 1 <= rank <= min(n1, n2).
void require_possible_rank(const Shape& shape, Index rank);

std::unique_ptr<Thresholder> make_thresholder(const Space& space, Index rank,
                                              const SvdOptions& options, std::uint64_t seed);

}  // namespace tubal
