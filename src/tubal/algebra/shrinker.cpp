#include "tubal/algebra/shrinker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tubal/algebra/pass.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/tensor/slice_layout.hpp"

namespace tubal {
namespace {

double kept_share(double threshold, double value, Field field) {
  // A complex slice is stored for itself and its conjugate, and so larger by root two.
  const double cut = threshold * std::sqrt(static_cast<double>(parts(field)));
  return value > cut ? 1 - cut / value : 0;
}

/// Squaring hides singular values below 1e-8 of the largest, so thresholds must stay above that.
class GramShrinker final : public Shrinker {
 public:
  explicit GramShrinker(const Space& space) : space_(space), layout_(space) {
    require_lapack_can_decompose(space.full_rank());
  }

  Index apply(double threshold, Tensor& x) override {
    layout_.load(x);
    const Index rank = shrink_slices(threshold);
    layout_.store(x);
    return rank;
  }

 private:
  struct Workspace {
    Matrix slice;
    Matrix vectors;
    Matrix weighted;
    Matrix partner;
    std::vector<double> values;
    Index rank = 0;
  };

  Index shrink_slices(double threshold) {
    const auto timer = space_.all().profile().time(Phase::threshold);
    layout_.move_to_slices();
    parallel_for(layout_.mine().size(), [&](Index item) {
      Workspace& mine = workspaces_.mine();
      layout_.get(layout_.mine().begin + item, mine.slice);
      shrink(threshold, mine);
      layout_.set(layout_.mine().begin + item, mine.slice);
    });
    layout_.move_to_tubes();
    Index rank = 0;
    for (Workspace& mine : workspaces_.all()) rank = std::max(rank, std::exchange(mine.rank, 0));
    return static_cast<Index>(space_.all().max(static_cast<double>(rank)));
  }

  /// With A A^H = U S^2 U^H, the result is U f(S) U^H A; and likewise from the right if A is tall.
  static void shrink(double threshold, Workspace& mine) {
    Matrix& a = mine.slice;
    if (kept_share(threshold, std::sqrt(dot(a.values(), a.values())), a.field()) == 0)
      return a.set_zero();
    const bool is_wide = a.rows() <= a.columns();
    const Operand wide = is_wide ? Operand(a) : adjoint(a);
    outer_gram(mine.vectors, wide);
    eigendecompose(mine.vectors, mine.values);
    for (double& value : mine.values)
      value = kept_share(threshold, std::sqrt(std::max(value, 0.0)), a.field());
    const Range kept{std::ranges::count(mine.values, 0.0), std::ssize(mine.values)};
    mine.rank = std::max(mine.rank, kept.size());
    mine.weighted.assign(mine.vectors.columns(kept));
    scale_columns(mine.weighted, std::span(mine.values).subspan(kept.begin));
    multiply(mine.partner, adjoint(wide), mine.vectors.columns(kept));
    multiply(a, is_wide ? mine.weighted : mine.partner,
             adjoint(is_wide ? mine.partner : mine.weighted));
  }

  const Space& space_;
  SliceLayout layout_;
  PerThread<Workspace> workspaces_;
};

class ThresholderShrinker final : public Shrinker {
 public:
  ThresholderShrinker(const Space& space, Index rank, const SvdOptions& options, std::uint64_t seed)
      : space_(space),
        values_(space),
        factors_(space),
        pass_(space),
        thresholder_(make_thresholder(space, rank, options, seed)) {}

  Index apply(double threshold, Tensor& x) override {
    const auto timer = space_.all().profile().time(Phase::threshold);
    space_.forward(x, values_);
    thresholder_->apply(values_, factors_);
    for (Index k = 0; k < space_.slice_count(); ++k) {
      for (double& value : factors_.s[k])
        value *= kept_share(threshold, value, space_.slices()[k].field);
      factors_.truncate(k, factors_.rank(k) - std::ranges::count(factors_.s[k], 0.0));
    }
    pass_.expand(factors_, x);
    return factors_.rank();
  }

  void archive(Archive& to, const std::string& name) override { thresholder_->archive(to, name); }

 private:
  const Space& space_;
  Spectrum values_;
  Factored factors_;
  Pass pass_;
  std::unique_ptr<Thresholder> thresholder_;
};

bool uses_gram_matrices(const SpaceSizes& sizes, std::optional<Index> rank,
                        const SvdOptions& options) {
  return !rank && options.method == SvdMethod::automatic &&
         choose_direct_svd(sizes) == SvdMethod::lapack;
}

}  // namespace

std::unique_ptr<Shrinker> make_shrinker(const Space& space, std::optional<Index> rank,
                                        const SvdOptions& options, std::uint64_t seed) {
  if (uses_gram_matrices(space.sizes(), rank, options)) {
    return std::make_unique<GramShrinker>(space);
  }
  return std::make_unique<ThresholderShrinker>(space, rank.value_or(space.full_rank()), options,
                                               seed);
}

double shrinker_bytes(const SpaceSizes& sizes, std::optional<Index> rank,
                      const SvdOptions& options) {
  if (uses_gram_matrices(sizes, rank, options)) {
    const double slice = 16 * static_cast<double>(sizes.shape.n1 * sizes.shape.n2);
    const bool holds_slices = sizes.grid.all().process() < sizes.slice_count;
    return SliceLayout::bytes(sizes) + (holds_slices ? 6 * slice * thread_count() : 0);
  }
  const Index kept = rank.value_or(sizes.full_rank());
  return sizes.tensor_bytes() + 3 * sizes.factor_bytes(kept) +
         thresholder_bytes(sizes, kept, options);
}

}  // namespace tubal
