#pragma once

#include <memory>
#include <optional>

#include "tubal/algebra/thresholder.hpp"

namespace tubal {

/// Gram matrices resolve no threshold below this share of the tensor's norm.
inline constexpr double finest_threshold = 1e-7;

/// Soft thresholding, s -> max(s - threshold, 0), of the singular values of every slice. Every call
/// is collective.
class Shrinker {
 public:
  virtual ~Shrinker() = default;
  /// In place. Returns the highest rank that is left.
  virtual Index apply(double threshold, Tensor& x) = 0;
  virtual void archive(Archive& /*to*/, const std::string& /*name*/) {}
};

/// With a rank, or a method named, it works through a Thresholder. Otherwise the rank is taken to
/// be high, where an eigendecomposition of each slice's Gram matrix is the fastest way.
std::unique_ptr<Shrinker> make_shrinker(const Space& space, std::optional<Index> rank,
                                        const SvdOptions& options, std::uint64_t seed);

/// What such a shrinker allocates on this process.
double shrinker_bytes(const SpaceSizes& sizes, std::optional<Index> rank,
                      const SvdOptions& options);

}  // namespace tubal
