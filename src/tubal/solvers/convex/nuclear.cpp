#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/algebra/shrinker.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {
namespace {

constexpr double first_share = 0.3;  // of the largest slice's norm, as the first threshold
// The threshold halves or doubles to keep the relative primal residual over the relative dual one
// between these. Any band converges; this one took the fewest iterations.
constexpr double least_balance = 0.1;
constexpr double most_balance = 0.9;
// Its fall in an iteration at the rank's limit. A faster one would freeze the iterate sooner.
constexpr double capped_continuation = 0.93;

MemoryNeed nuclear_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const SpaceSizes sizes = sizes_of(problem, options);
  return MemoryNeed(4 * sizes.tensor_bytes() + shrinker_bytes(sizes, options.rank, options.svd));
}

/// The baseline of least tensor nuclear norm among the tensors that match the data, with no mean
/// removed and no entry held out. It is ADMM with residual balancing (Boyd et al. 2011), since a
/// threshold that only falls brings the iterate to rest short of the minimiser.
class NuclearNorm final : public Solver {
 public:
  NuclearNorm(const Objective& completion, const SolverOptions& options)
      : entries_(*completion.observed_entries()),
        space_(completion.grid(), completion.shape(), transform_of(options)),
        shrinker_(make_shrinker(space_, options.rank, options.svd, options.seed)),
        rank_limit_(options.rank),
        data_(entries_.data()),
        x_(completion.grid(), completion.shape()),
        z_(x_) {
    entries_.keep_observed(z_);
    data_norm_ = norm(z_);
    threshold_ = first_share * std::sqrt(std::ranges::max(plane_energies(space_, z_)));
  }

  Advance advance() override {
    // X = shrink(Z)
    x_ = z_;
    const Index rank = shrinker_->apply(threshold_, x_);
    is_capped_ = rank == rank_limit_ && rank < space_.full_rank();

    const Residuals residuals = measure();
    const double size = norm(x_);
    double factor = residuals.balance < least_balance  ? 2
                    : residuals.balance > most_balance ? 0.5
                                                       : 1;
    if (is_capped_) factor = capped_continuation;
    if (factor < 1 && threshold_ <= finest_threshold * size) factor = 1;
    threshold_ *= factor;

    // D += P(Y - X), rescaled with the threshold;  Z = Y + D where observed, and X in the gaps.
    // At the rank's limit no X may match the data, and D would grow without bound.
    const double kept = is_capped_ ? 0 : factor;
    const std::span<const double> y = data_.local();
    const std::span<const double> x = x_.local();
    const std::span<double> z = z_.local();
    parallel_ranges(std::ssize(y), [&](Range part) {
      for (Index at = part.begin; at < part.end; ++at)
        z[at] = std::isnan(y[at]) ? x[at] : y[at] + kept * (z[at] - x[at]);
    });
    const double change = is_capped_ ? std::max(residuals.moved, (1 - factor) * threshold_)
                                     : std::max(residuals.moved, residuals.misfit);
    return {residuals.misfit * residuals.misfit / 2, relative_change(change, size), 1, rank};
  }

  void estimate(Tensor& x) override { x = x_; }
  void archive(Archive& to) override {
    tubal::archive(to, "nuclear.x", x_);
    to.scalar("nuclear.threshold", threshold_);
    shrinker_->archive(to, "nuclear.shrinker.0");
    if (to.has("nuclear.is_capped")) {
      to.scalar("nuclear.is_capped", is_capped_);
      return tubal::archive(to, "nuclear.z", z_);
    }
    z_ = x_;  // releases up to 0.2 had no dual variable
    entries_.keep_observed(z_);
  }

  void report(Result& result) override {
    if (!is_capped_) return;
    result.findings.warnings.emplace_back(
        "the result has reached `rank`, so it is a fit of that rank, and need not have the least "
        "nuclear norm");
  }

  /// Only a checkpoint of release 0.2 or before can claim that a plan has ended.
  [[nodiscard]] bool is_done() const override { return false; }

 private:
  struct Residuals {
    double misfit;   ///< |P(Y - X)|
    double moved;    ///< in the gaps
    double balance;  ///< the relative primal residual over the relative dual one
  };
  [[nodiscard]] Residuals measure() const {
    const std::span<const double> y = data_.local();
    const std::span<const double> x = x_.local();
    const std::span<const double> z = z_.local();
    std::array<double, 3> squares{};
    auto& [misfit, moved, dual] = squares;
    for (std::size_t at = 0; at < y.size(); ++at) {
      (std::isnan(y[at]) ? moved : dual) += (z[at] - x[at]) * (z[at] - x[at]);
      if (!std::isnan(y[at])) misfit += (y[at] - x[at]) * (y[at] - x[at]);
    }
    space_.all().sum(squares);
    for (double& square : squares) square = std::sqrt(square);
    return {misfit, moved, (misfit / data_norm_) / (moved / dual)};
  }

  const ObservedEntries& entries_;
  Space space_;
  std::unique_ptr<Shrinker> shrinker_;
  std::optional<Index> rank_limit_;
  Tensor data_;  // Y
  Tensor x_;
  Tensor z_;
  double data_norm_ = 0;
  double threshold_ = 0;
  bool is_capped_ = false;
};

}  // namespace

extern const MethodDescriptor nuclear_method{
    .name = "nuclear",
    .summary = "the least tensor nuclear norm that matches the data; a baseline",
    .needs = ProblemForm::entries,
    .tolerance = 1e-6,
    .memory = nuclear_memory,
    .make = make_solver<NuclearNorm>};

}  // namespace tubal
