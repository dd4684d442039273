// RobustCg's second try, for a fit whose outliers look like a part of the tensor.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "tubal/solvers/robust/robust_cg.hpp"

namespace tubal {
namespace {

// Outliers have a tube of their own if it is this many times what white ones would show, and they
// are not too few to tell.
constexpr double telling_tube = 1.5;
constexpr double fewest_telling = 30;
// A retry lowers its thresholds by this factor at a time, and skips once they are at this share of
// a typical entry. Its fit wins if its description length is under the last share.
constexpr double retry_fall = 0.2;
constexpr double safe_scale = 1e-5;
constexpr double clear_saving = 0.999;
constexpr Index longest_retry = 200;

}  // namespace

double RobustCg::description_length() {
  const double least = 10 * fitted_scale * typical_entry();
  std::vector<double> counts(space_.tiling().strips());
  evaluator_.visit_residuals(x_, [&](Index strip, std::span<const double> residuals) {
    counts[strip] = static_cast<double>(
        std::ranges::count_if(residuals, [&](double value) { return std::abs(value) > least; }));
  });
  return static_cast<double>(x_.degrees_of_freedom(space_.shape())) +
         space_.all().sum(std::reduce(counts.begin(), counts.end()));
}

// At so low a threshold the gradient is the outliers' signs, which are white if those are random.
bool RobustCg::outliers_have_tubes() {
  const ClippedLoss::Scales fitted = loss_.scales();
  const double level = 2 * fitted_scale * typical_entry();
  loss_.level(level);
  loss_.set_reach(ClippedLoss::Reach::endless);
  restart();
  // Of a white gradient, the manifold takes the degrees of freedom's share.
  const auto freedom = static_cast<double>(x_.degrees_of_freedom(space_.shape()));
  const double usual =
      slope_.squared_gradient * freedom / static_cast<double>(space_.shape().size());
  const bool has_tubes = slope_.squared_gradient > fewest_telling * level * level &&
                         (squared_tangent_gradient() > telling_tube * usual ||
                          shows_tube_above(telling_tube * noise_ceiling()));
  loss_.set_scales(fitted);
  loss_.set_reach(ClippedLoss::Reach::near);
  restart();
  return has_tubes;
}

void RobustCg::review_fit() {
  is_reviewed_ = true;
  if (!outliers_have_tubes()) return;
  first_fit_ = x_;
  first_length_ = description_length();
  begin_retry(x_.rank());
}

void RobustCg::begin_retry(Index limit) {
  stage_ = Stage::retrying;
  retry_limit_ = limit;
  retry_steps_ = 0;
  relevel(std::max(first_scale_, typical_entry()));
}

void RobustCg::relevel(double scale) {
  loss_.level(scale);
  loss_.set_reach(scale > safe_scale * typical_entry() ? ClippedLoss::Reach::far
                                                       : ClippedLoss::Reach::near);
  restart();
  stalled_ = false;
  adapted_at_ = slope_.squared_gradient;
}

std::optional<Advance> RobustCg::go_on_retrying() {
  const bool has_settled = is_due_to_adapt();
  if ((has_settled && is_fitted()) || ++retry_steps_ > longest_retry ||
      static_cast<double>(x_.degrees_of_freedom(space_.shape())) >= first_length_) {
    end_retry();
    return std::nullopt;
  }
  if (!has_settled) return std::nullopt;
  stalled_ = false;
  if (has_room(retry_limit_)) {
    if (const auto grown = grow(retry_limit_, telling_tube * noise_ceiling())) return grown;
  }
  relevel(retry_fall * loss_.scale());
  return std::nullopt;
}

void RobustCg::end_retry() {
  if (!is_fitted() || description_length() >= clear_saving * first_length_) {
    x_ = first_fit_;
    peaks_ = x_.s;
    if (retry_limit_ < limit_) return begin_retry(limit_);
  }
  first_fit_ = Factored(space_);
  stage_ = Stage::growing;
  relevel(fitted_scale * typical_entry() / 2);
}

}  // namespace tubal
