#include <algorithm>
#include <cmath>

#include "tubal/algebra/shrinker.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/solvers/method/descriptor.hpp"
#include "tubal/solvers/method/separation.hpp"

namespace tubal {
namespace {

// A faster rise would freeze the iterates short of the optimum.
constexpr double penalty_rise = 1.1;
// Entries of S below this share of a typical one of L are what the iteration has left over.
constexpr double negligible_outlier = 1e-6;

MemoryNeed rpca_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const SpaceSizes sizes = sizes_of(problem, options);
  return MemoryNeed(7 * sizes.tensor_bytes() + shrinker_bytes(sizes, options.rank, options.svd));
}

/// Lu's 1 / sqrt(max(n1, n2) n3), of which the orthogonal transform takes up the n3. With gaps it
/// is larger, as the sum over the observed entries is smaller.
double published_lambda(const Objective& completion) {
  const Shape shape = completion.shape();
  const double share = static_cast<double>(completion.terms()) / static_cast<double>(shape.size());
  return 1 / std::sqrt(share * static_cast<double>(std::max(shape.n1, shape.n2)));
}

/// The convex baseline of Lu, Feng, Chen, Liu, Lin and Yan (CVPR 2016): the least tensor nuclear
/// norm of L plus lambda |S|_1, with L + S = Y on the observed entries, by ADMM with a rising
/// penalty mu.
class ConvexSeparation final : public Solver {
 public:
  ConvexSeparation(Objective& completion, const SolverOptions& options)
      : completion_(completion),
        space_(completion.grid(), completion.shape(), transform_of(options)),
        shrinker_(make_shrinker(space_, options.rank, options.svd, options.seed)),
        data_(completion.observed_entries()->data()),
        low_rank_(completion.grid(), completion.shape()),
        sparse_(low_rank_),
        dual_(low_rank_),
        work_(low_rank_),
        lambda_(published_lambda(completion)),
        size_(std::sqrt(2 * completion.value_at_zero())) {
    completion.observed_entries()->keep_observed(work_);
    threshold_ = std::sqrt(std::ranges::max(plane_energies(space_, work_)));
  }

  // L = shrink(Y - S - D);  S = soft(Y - L - D);  D += L + S - Y.  In a gap, S is free and D is 0.
  Advance advance() override {
    const std::span<const double> y = data_.local();
    const std::span<double> s = sparse_.local();
    const std::span<double> d = dual_.local();
    parallel_ranges(std::ssize(y), [&](Range part) {
      for (Index at = part.begin; at < part.end; ++at)
        work_.local()[at] = std::isnan(y[at]) ? low_rank_.local()[at] : y[at] - s[at] - d[at];
    });
    const Index rank = shrinker_->apply(threshold_, work_);
    const double moved = distance(work_, low_rank_);
    std::swap(work_, low_rank_);

    const double size = norm(low_rank_);
    const double cut = lambda_ * threshold_;
    const double rise = threshold_ > finest_threshold * size ? penalty_rise : 1;
    const double squared_misfit = space_.all().sum(sum_over_ranges(std::ssize(y), [&](Range part) {
      double square = 0;
      for (Index at = part.begin; at < part.end; ++at) {
        if (std::isnan(y[at])) continue;
        const double rest = y[at] - low_rank_.local()[at] - d[at];
        const double kept = std::clamp(rest, -cut, cut);
        s[at] = rest - kept;
        square += (kept + d[at]) * (kept + d[at]);
        d[at] = -kept / rise;
      }
      return square;
    }));
    threshold_ /= rise;
    // The optimum may be L = 0.
    const double change =
        relative_change(std::max(moved, std::sqrt(squared_misfit)), size > 0 ? size : 1e-6 * size_);
    return {squared_misfit / 2, change, 1, rank};
  }

  void estimate(Tensor& x) override { x = low_rank_; }
  void archive(Archive& to) override {
    tubal::archive(to, "rpca.low_rank", low_rank_);
    tubal::archive(to, "rpca.sparse", sparse_);
    tubal::archive(to, "rpca.dual", dual_);
    to.scalar("rpca.threshold", threshold_);
    shrinker_->archive(to, "rpca.shrinker");
  }

  void report(Result& result) override {
    const double least = negligible_outlier * norm(low_rank_) /
                         std::sqrt(static_cast<double>(space_.shape().size()));
    conclude_separation(completion_, result, [&](Index i, Index j, Index k, double /*residual*/) {
      return std::abs(sparse_(i, j, k)) > least;
    });
  }

 private:
  const Objective& completion_;
  Space space_;
  std::unique_ptr<Shrinker> shrinker_;
  Tensor data_;
  Tensor low_rank_;
  Tensor sparse_;
  Tensor dual_;  // over mu
  Tensor work_;
  double lambda_;
  double size_;       // of the data
  double threshold_;  // 1 / mu, for the singular values under the orthogonal transform
};

}  // namespace

extern const MethodDescriptor rpca_method{
    .name = "rpca",
    .summary = "separates outliers by Lu's convex robust PCA; a baseline",
    .needs = ProblemForm::entries,
    .tolerance = 1e-8,
    .resolve = [](const ProblemOutline&, SolverOptions& options) { options.separates = true; },
    .memory = rpca_memory,
    .make = make_solver<ConvexSeparation>,
    .finish = record_outliers};

}  // namespace tubal
