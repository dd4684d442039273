#include "tubal/algebra/thresholder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tubal/algebra/direct_svd.hpp"
#include "tubal/algebra/subspace.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

// Singular values too close to separate in this many half steps are as good as one another.
constexpr int most_half_steps = 100;
// So many show how fast the rest would go; at a slower fall than this, they would be too many.
constexpr int telling_half_steps = 4;
constexpr double slowest_fall = 0.6;

/// Spare columns speed convergence; a multiple of four fills the vectors of the product kernel.
Index subspace_width(const SpaceSizes& sizes, Index rank) {
  return std::min(sizes.full_rank(), round_up(rank + 2 + rank / 16, 4));
}

class SubspaceThresholder final : public Thresholder {
 public:
  SubspaceThresholder(const Space& space, Index rank, double tolerance, std::uint64_t seed)
      : rank_(rank), tolerance_(tolerance), pass_(space), subspace_(space, pass_, seed) {
    subspace_.start(std::vector(space.slice_count(), subspace_width(space.sizes(), rank)));
  }

  void apply(const Spectrum& z, Factored& result) override {
    if (!subspace_.refine(z, rank_, tolerance_, most_half_steps)) ++shortfalls_;
    const Factored& found = subspace_.triplets();
    parallel_for(std::ssize(found.s), [&](Index k) { result.assign_leading(found, k, rank_); });
  }

  [[nodiscard]] Index shortfalls() const override { return shortfalls_; }

  void archive(Archive& to, const std::string& name) override {
    subspace_.archive(to, name);
    to.scalar(name + ".shortfalls", shortfalls_);
  }

 private:
  Index rank_;
  double tolerance_;
  Pass pass_;
  Subspace subspace_;
  Index shortfalls_ = 0;
};

}  // namespace

bool threshold_by_subspace(const Space& space, const Spectrum& z, Index rank, double tolerance,
                           Factored& result) {
  Pass pass(space);
  Subspace subspace(space, pass, 0);
  const Index width = subspace_width(space.sizes(), rank);
  subspace.start(std::vector(space.slice_count(), width));
  const Factored& found = subspace.triplets();
  if (!subspace.refine(z, rank, tolerance, telling_half_steps)) {
    // A half step shrinks the error by about the last singular value over the last one wanted.
    // Slices of nothing but rounding need none.
    const double negligible = 1e-14 * found.norm();
    const auto is_slow = [&](const std::vector<double>& s) {
      return s[rank - 1] > negligible && s.back() > slowest_fall * s[rank - 1];
    };
    if (width < space.full_rank() && std::ranges::any_of(found.s, is_slow)) return false;
    if (!subspace.refine(z, rank, tolerance, most_half_steps)) return false;
  }
  parallel_for(space.slice_count(), [&](Index k) { result.assign_leading(found, k, rank); });
  return true;
}

SvdMethod choose_direct_svd(const SpaceSizes& sizes) {
  // ScaLAPACK on two processes is four times slower than LAPACK on one, so it pays only for large
  // groups on large slices, or where LAPACK's 32-bit workspace cannot hold a slice.
  const bool large_groups = sizes.processes() >= 16 * sizes.slice_count;
  const bool too_large = sizes.shape.n1 * sizes.shape.n2 > Index{1} << 28;
  return (large_groups && sizes.full_rank() >= 2048) || (too_large && sizes.processes() > 1)
             ? SvdMethod::scalapack
             : SvdMethod::lapack;
}

SvdMethod choose_svd(const SpaceSizes& sizes, Index rank, const SvdOptions& options) {
  const bool has_mpi = sizes.grid.all().handle() != MPI_COMM_NULL;
  if (options.method == SvdMethod::scalapack && !has_mpi) return SvdMethod::lapack;
  if (options.method != SvdMethod::automatic) return options.method;
  const bool is_thin = 2 * subspace_width(sizes, rank) <= sizes.full_rank();
  return is_thin ? SvdMethod::subspace : choose_direct_svd(sizes);
}

double thresholder_bytes(const SpaceSizes& sizes, Index rank, const SvdOptions& options) {
  const double slice = 16 * static_cast<double>(sizes.shape.n1 * sizes.shape.n2);
  const double processes = sizes.processes();
  switch (choose_svd(sizes, rank, options)) {
    case SvdMethod::lapack: {
      const bool holds_slices = sizes.grid.all().process() < sizes.slice_count;
      return SliceLayout::bytes(sizes) + 4 * sizes.factor_bytes(rank) +
             (holds_slices ? 7 * slice * thread_count() : 0);
    }
    case SvdMethod::scalapack:
      return 9 * slice /
             std::max(std::min(processes, 2.0), processes / static_cast<double>(sizes.slice_count));
    case SvdMethod::subspace:
      return 8 * sizes.factor_bytes(subspace_width(sizes, rank));
    case SvdMethod::automatic:
      break;
  }
  throw std::logic_error("no SVD method was chosen");
}

void require_possible_rank(const Shape& shape, Index rank) {
  if (rank >= 1 && rank <= std::min(shape.n1, shape.n2)) return;
  throw InputError(fmt::format("`rank` is {}, but a {} tensor allows ranks from 1 to {}", rank,
                               to_string(shape), std::min(shape.n1, shape.n2)));
}

std::unique_ptr<Thresholder> make_thresholder(const Space& space, Index rank,
                                              const SvdOptions& options, std::uint64_t seed) {
  require_possible_rank(space.shape(), rank);
  switch (choose_svd(space.sizes(), rank, options)) {
    case SvdMethod::lapack:
      return std::make_unique<LapackThresholder>(space, rank);
    case SvdMethod::scalapack:
      return std::make_unique<ScalapackThresholder>(space, rank);
    case SvdMethod::subspace:
      return std::make_unique<SubspaceThresholder>(space, rank, options.tolerance, seed);
    case SvdMethod::automatic:
      break;
  }
  throw std::logic_error("no SVD method was chosen");
}

}  // namespace tubal
