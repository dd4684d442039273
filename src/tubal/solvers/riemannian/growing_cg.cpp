#include "tubal/solvers/riemannian/growing_cg.hpp"

#include <algorithm>
#include <cmath>

namespace tubal {
namespace {

// Descent has stalled when an iteration takes less than this share off F. Without a rank to stop
// it, growth must be slower to suspect a missing tube.
constexpr double stall_with_rank = 0.1;
constexpr double stall_without_rank = 0.03;
// A held-out error this many times the residual means that the measurements are being memorised.
constexpr double memorising = 30;
constexpr int growth_patience = 3;
constexpr int trimming_patience = 2;

// With no rank given, the least that is worth starting with.
constexpr Index lowest_planned_rank = 10;

MemoryNeed cg_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const SpaceSizes sizes = sizes_of(problem, options);
  // The result, and the gradient while the rank grows. An objective that is not fused needs the
  // iterate and its gradient in full.
  const int tensors = problem.form != ProblemForm::entries ? 4 : 2;
  const auto bytes = [&](Index rank) {
    // Exploring the gradient takes about twelve columns, however low the rank.
    return tensors * sizes.tensor_bytes() +
           20 * sizes.factor_bytes(std::min(rank, sizes.full_rank())) +
           6 * sizes.factor_bytes(std::min<Index>(12, sizes.full_rank()));
  };
  MemoryNeed need(bytes(options.rank.value_or(lowest_planned_rank)));
  need.peak = bytes(options.rank.value_or(highest_planned_rank));
  return need;
}

}  // namespace

const MethodDescriptor cg_method{
    .name = "cg",
    .summary = "conjugate gradients with a growing rank; needs no step, and can find the rank",
    .takes_complex = true,
    .takes_start = true,
    .keeps_bounds = true,
    .memory = cg_memory,
    .make = make_solver<GrowingCg>};

GrowingCg::GrowingCg(Objective& objective, const SolverOptions& options)
    : ConjugateGradients(objective, options), best_(space_) {}

void GrowingCg::begin_hold_out() {
  const auto terms = static_cast<double>(objective_.terms());
  if (terms < 50) return;
  // Enough to validate by, and few enough not to be missed.
  const double share = std::clamp(200 / terms, std::min(0.05, 2e4 / terms), 0.1);
  held_out_ = objective_.hold_out(share, options_.seed);
}

void GrowingCg::start() {
  stage_ = Stage::growing;
  if (!options_.rank) begin_hold_out();
  restart();
  initial_value_ = slope_.value;
  initial_squared_gradient_ = slope_.squared_gradient;
}

void GrowingCg::start_from(const Tensor& start) {
  this->start();  // residuals stay relative to that of zero
  ConjugateGradients::start_from(start);
  restart();
  stalled_ = x_.rank() == 0;
}

double GrowingCg::residual() const {
  if (initial_squared_gradient_ == 0) return 0;
  return std::sqrt(objective_.is_least_squares()
                       ? slope_.value / initial_value_
                       : slope_.squared_gradient / initial_squared_gradient_);
}

bool GrowingCg::is_fitted() const {
  return residual() <= std::max(10 * options_.tolerance.value_or(0), 1e-13);
}

bool GrowingCg::has_stalled(double before) const {
  // Without a known minimum of F, a stall is a gradient that points almost wholly off the manifold.
  if (!objective_.is_least_squares()) {
    return squared_tangent_gradient() <= 1e-3 * slope_.squared_gradient;
  }
  return slope_.value >= (1 - (options_.rank ? stall_with_rank : stall_without_rank)) * before;
}

void GrowingCg::validate() {
  if (held_out_ == 0) {
    if (is_fitted() || !has_room(limit_)) enter(Stage::settled);
    return;
  }
  if (x_.rank() == 0 && stage_ == Stage::growing && !is_fitted()) return;
  const double error = evaluator_.held_out_error(x_);
  ++validations_since_best_;
  if (best_error_ < 0 || error < 0.99 * best_error_) {
    best_ = x_;
    best_error_ = error;
    validations_since_best_ = 0;
  }
  const bool generalises = error <= std::max(memorising * residual(), 1e-11);
  if (is_fitted() && generalises) return enter(Stage::settled);
  if (stage_ == Stage::trimming) {
    if (validations_since_best_ >= trimming_patience || x_.rank() == 0) enter(Stage::settled);
  } else if (validations_since_best_ >= growth_patience || !generalises || !has_room(limit_) ||
             x_.degrees_of_freedom(space_.shape()) >=
                 parts(space_.field()) * (objective_.terms() - held_out_)) {
    enter(Stage::trimming);
  }
}

void GrowingCg::enter(Stage stage) {
  stage_ = stage;
  if (stage != Stage::growing) stop_growing();
  if (held_out_ == 0) return;
  if (best_error_ >= 0) x_ = best_;
  peaks_ = x_.s;
  validations_since_best_ = 0;
  if (stage == Stage::settled) {
    best_ = Factored(space_);
    objective_.release();
    held_out_ = 0;
  }
  restart();
}

void GrowingCg::drop_weakest_tubes() {
  const double weakest = x_.weakest();
  keep_while([&](Index k, Index j) { return x_.strength(k, j) > 1.5 * weakest; });
}

Advance GrowingCg::advance() {
  if (stage_ == Stage::unstarted) start();
  if (stage_ != Stage::settled && (stalled_ || is_fitted())) {
    stalled_ = false;
    validate();
    if (stage_ == Stage::trimming) drop_weakest_tubes();
    if (stage_ == Stage::growing) {
      const bool has_noise_model = held_out_ > 0 && x_.rank() > 0 && objective_.is_least_squares();
      const double floor =
          has_noise_model ? growth_floor(2 * initial_value_ / (x_.norm() * x_.norm())) : 0;
      const std::optional<Advance> grown = grow(limit_, floor);
      if (!has_room(limit_)) stop_growing();
      if (grown) return *grown;
      has_met_noise_ = floor > 0;
      enter(Stage::settled);
    }
  }
  const double before = slope_.value;
  Advance advance = descend();
  stalled_ = has_stalled(before) || advance.outlook == Advance::Outlook::stuck;
  drop_faded_tubes(stage_ != Stage::settled, advance);
  if (stage_ != Stage::settled && (held_out_ > 0 || has_room(limit_))) {
    advance.outlook = Advance::Outlook::unsettled;
  }
  if (stage_ == Stage::settled && objective_.is_least_squares()) {
    drift_.record(advance.objective, advance.change);
    if (drift_.is_drifting()) advance.outlook = Advance::Outlook::stuck;
  }
  return advance;
}

void GrowingCg::archive(Archive& to) {
  to.scalar("stage", stage_);
  to.scalar("stalled", stalled_);
  to.scalar("initial_squared_gradient", initial_squared_gradient_);
  to.scalar("held_out", held_out_);
  to.scalar("best.error", best_error_);
  to.scalar("best.misses", validations_since_best_);
  tubal::archive(to, "best", space_, best_);
  drift_.archive(to);
  if (to.restoring() && held_out_ > 0) begin_hold_out();
  ConjugateGradients::archive(to);
}

void GrowingCg::report(Result& result) {
  FactoredSolver::report(result);
  // Tubes below the residual of a fit are empty in all but rounding.
  if (is_fitted()) result.findings.slice_ranks = x_.significant_ranks(std::max(residual(), 1e-13));
  result.findings.held_out_error = best_error();
  if (drift_.is_drifting() && options_.rank) {
    result.findings.warnings.emplace_back(
        "the data does not look to be of this rank, and going on would only overfit it; measured "
        "data does better with no rank given");
  }
}

}  // namespace tubal
