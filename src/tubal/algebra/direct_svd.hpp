#pragma once

#include "tubal/algebra/factor_planes.hpp"
#include "tubal/algebra/thresholder.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/parallel/group_svd.hpp"
#include "tubal/parallel/redistribution.hpp"
#include "tubal/tensor/slice_layout.hpp"

namespace tubal {

/// Moves to slice layout, factors each slice with LAPACK, and scatters the factors' rows.
class LapackThresholder final : public Thresholder {
 public:
  enum class Way {
    economy,
    full,     ///< U and V are square, and only s has `rank` entries
    leading,  ///< by leading_svd
  };
  LapackThresholder(const Space& space, Index rank, Way way = Way::economy);
  void apply(const Spectrum& z, Factored& result) override;

 private:
  /// One factor on its way from the slices' holders to the rows' holders, as real planes.
  class Scatterer {
   public:
    Scatterer(const Space& space, const Side& side, Index width, Range planes);
    void put(const Slice& slice, ConstView factor);
    void scatter(Stack& factor);

   private:
    const Side& side_;
    Index width_;
    Range planes_;
    Buffer whole_;
    FactorPlanes by_rows_;
    Redistribution move_;
  };

  const Space& space_;
  Index rank_;
  Way way_;
  SliceLayout layout_;
  Scatterer left_;
  Scatterer right_;
};

/// Factors each slice across a group of processes with ScaLAPACK.
class ScalapackThresholder final : public Thresholder {
 public:
  ScalapackThresholder(const Space& space, Index rank);
  void apply(const Spectrum& z, Factored& result) override;

 private:
  const Space& space_;
  Index rank_;
  int groups_;
  GroupSvd svd_;
};

}  // namespace tubal
