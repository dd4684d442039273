#include "tubal/solvers/riemannian/cg.hpp"

#include <algorithm>
#include <cmath>

namespace tubal {
namespace {

// New tubes need only point the right way; descent does the rest.
constexpr int exploring_half_steps = 6;
// Those within this share of the strongest come in with it.
constexpr double companion_share = 0.7;
// A tube that shrinks to this share of its peak was only standing in for others.
constexpr double faded_share = 0.3;
// Tubes this many times the strongest that noise can make stand clear of it.
constexpr double clear_of_noise = 3;

}  // namespace

ConjugateGradients::ConjugateGradients(Objective& objective, const SolverOptions& options)
    : FactoredSolver(objective, options),
      limit_(options.rank.value_or(space_.full_rank())),
      peaks_(space_.slice_count()),
      manifold_(space_),
      subspace_(space_, evaluator_.pass(), options.seed),
      next_(space_),
      direction_(space_) {}

Evaluator::Slope ConjugateGradients::evaluate(const Factored& x) {
  const Evaluator::Slope slope = evaluator_.project(x, gradient_.b, gradient_.a);
  manifold_.project(x, gradient_);
  return slope;
}

void ConjugateGradients::start_from(const Tensor& start) {
  FactoredSolver::start_from(start);
  // The manifold has no room for empty tubes. Growth adds those that are needed.
  const std::vector<Index> ranks = x_.significant_ranks(1e-7);
  for (Index k = 0; k < space_.slice_count(); ++k) x_.truncate(k, ranks[k]);
}

void ConjugateGradients::restart() {
  slope_ = evaluate(x_);
  direction_.reset(gradient_);
}

double ConjugateGradients::line_minimum(Product direction, double derivative, double length) {
  const double curvature = evaluator_.curvature(x_, direction);
  if (curvature > 0) return -derivative / curvature;
  return x_.norm() > 0 ? x_.norm() / length : 1;  // no minimum: a bold trial, for search to cut
}

bool ConjugateGradients::is_next_lower() {
  const Evaluator::Slope slope = evaluate(next_);
  if (!(slope.value <= slope_.value + rounding_slack(slope_.value, initial_value_))) return false;
  slope_ = slope;
  return true;
}

double ConjugateGradients::search(double t, FunctionRef<void(double)> place) {
  constexpr int most_trials = 30;
  for (int trial = 0; trial < most_trials; ++trial) {
    place(t);
    if (is_next_lower()) return t;
    t /= 2;
  }
  return 0;
}

Advance ConjugateGradients::descend() {
  const auto timer = space_.all().profile().time(Phase::factors);
  if (const Direction::Plan plan = direction_.plan(); plan.step != 0) {
    manifold_.aim(x_, direction_.planned_move());
    manifold_.retract(x_, 1, next_);
    if (is_next_lower()) return go_on(plan.step, plan.length, Direction::Step::planned);
    if (direction_.derivative() >= 0) restart();
  }
  const double length = direction_.length();
  if (length == 0) return {slope_.value, 0, 0, x_.rank()};
  const double trial =
      line_minimum(manifold_.aim(x_, direction_.direction()), direction_.derivative(), length);
  const double t = search(trial, [&](double step) { manifold_.retract(x_, step, next_); });
  if (t == 0) return {slope_.value, 0, 0, x_.rank(), Advance::Outlook::stuck};
  return go_on(t, t * length, Direction::Step::searched);
}

Advance ConjugateGradients::go_on(double step, double distance, Direction::Step kind) {
  const double change = relative_change(distance, x_.norm());
  if (Manifold::is_short(distance, x_.weakest())) {
    manifold_.turn(direction_.old_gradient());
    manifold_.turn(direction_.direction());
  } else {
    manifold_.transport(x_, next_, direction_.old_gradient(), direction_.direction());
  }
  std::swap(x_, next_);
  direction_.turn(gradient_, step, kind);
  return {slope_.value, change, step, x_.rank()};
}

Factored ConjugateGradients::leading_normal_gradient(Index limit, double floor) {
  if (!full_gradient_) full_gradient_ = std::make_unique<Spectrum>(space_);
  evaluator_.combine(x_, 0, -1, *full_gradient_);
  std::vector<Index> wanted;
  std::vector<Index> widths;
  for (Index k = 0; k < space_.slice_count(); ++k) {
    wanted.push_back(std::min(limit - x_.rank(k), std::max<Index>(10, x_.rank(k) / 2)));
    widths.push_back(
        std::min(wanted[k] > 0 ? round_up(wanted[k] + 2, 4) : 0, space_.full_rank() - x_.rank(k)));
  }
  subspace_.start(widths);
  subspace_.explore(*full_gradient_, x_, exploring_half_steps);

  // Triplets of one size must come in together, or the first would fit a mixture of them. Much
  // smaller ones must wait, since they may be no more than an echo of the sampling.
  const Factored& found = subspace_.triplets();
  double largest = 0;
  for (Index k = 0; k < space_.slice_count(); ++k) {
    if (wanted[k] > 0) largest = std::max(largest, found.strength(k, 0));
  }
  const double least = std::max(companion_share * largest, floor);
  Factored leading(space_);
  parallel_for(space_.slice_count(), [&](Index k) {
    Index kept = 0;
    while (kept < wanted[k] && found.strength(k, kept) > least) ++kept;
    leading.assign_leading(found, k, kept);
  });
  return leading;
}

std::optional<Advance> ConjugateGradients::grow(Index limit, double floor) {
  const auto timer = space_.all().profile().time(Phase::factors);
  const Factored added = leading_normal_gradient(limit, floor);
  const double length = added.norm();
  const auto place = [&](double step) {
    join(next_.u, x_.u, added.u);
    join(next_.v, x_.v, added.v);
    next_.s = x_.s;
    for (Index k = 0; k < space_.slice_count(); ++k) {
      for (const double value : added.s[k]) next_.s[k].push_back(step * value);
    }
  };
  const double t = length > 0 ? search(line_minimum(added, -length * length, length), place) : 0;
  if (t == 0) return std::nullopt;
  std::swap(x_, next_);
  direction_.reset(gradient_);
  return Advance{slope_.value, relative_change(t * length, next_.norm()), t, x_.rank(),
                 Advance::Outlook::unsettled};
}

double ConjugateGradients::noise_ceiling() const {
  return marchenko_pastur_edge(space_, slope_.squared_gradient) *
         (1 + 1 / std::sqrt(space_.full_rank()) / 2);
}

double ConjugateGradients::growth_floor(double curvature) const {
  const double edge = marchenko_pastur_edge(space_, slope_.squared_gradient);
  return !options_.rank && x_.weakest() * curvature > clear_of_noise * edge ? noise_ceiling() : 0;
}

void ConjugateGradients::keep_while(FunctionRef<bool(Index, Index)> passes) {
  bool dropped = false;
  for (Index k = 0; k < space_.slice_count(); ++k) {
    Index kept = x_.rank(k);
    while (kept > 0 && !passes(k, kept - 1)) --kept;
    dropped = dropped || kept < x_.rank(k);
    x_.truncate(k, kept);
    peaks_[k].resize(kept);
  }
  if (dropped) restart();
}

void ConjugateGradients::drop_faded_tubes(bool is_rank_open, Advance& step) {
  const double share = is_rank_open ? faded_share : 0;
  for (Index k = 0; k < space_.slice_count(); ++k) {
    peaks_[k].resize(x_.rank(k));
    for (Index j = 0; j < x_.rank(k); ++j) peaks_[k][j] = std::max(peaks_[k][j], x_.s[k][j]);
  }
  const double empty = 1e-14 * x_.norm();
  keep_while([&](Index k, Index j) { return !(x_.s[k][j] <= empty + share * peaks_[k][j]); });
  step.objective = slope_.value;
  step.rank = x_.rank();
}

bool ConjugateGradients::has_room(Index limit) const {
  return std::ranges::any_of(x_.s, [&](const auto& s) { return std::ssize(s) < limit; });
}

void ConjugateGradients::archive(Archive& to) {
  tubal::archive(to, "x", space_, x_);
  tubal::archive(to, "peaks", peaks_);
  direction_.archive(to);
  to.scalar("initial_value", initial_value_);
  subspace_.archive(to, "subspace");
  if (!to.restoring()) return;
  slope_ = evaluate(x_);
  if (!Direction::has_gradient(to)) direction_.old_gradient() = gradient_;
}

}  // namespace tubal
