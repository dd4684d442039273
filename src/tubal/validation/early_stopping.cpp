#include "tubal/validation/early_stopping.hpp"

namespace tubal {
namespace {

// A fall in the squared error of less than this share a step is none. One that is behind its start
// must also catch up within this share of its steps.
constexpr double least_fall = 0.001;
constexpr double share_to_catch_up = 0.4;

}  // namespace

std::vector<double> ValidationLoss::errors() const {
  std::vector<double> table;
  for (const std::vector<double>& curve : curves)
    table.insert(table.end(), curve.begin(), curve.end());
  truth.grid.all().sum(table);  // exact, as all but one of the terms are zero
  std::vector<double> total(curves.empty() ? 1 : curves[0].size());
  for (std::size_t at = 0; at < table.size(); ++at) total[at % total.size()] += table[at];
  return total;
}

EarlyStopping::EarlyStopping(const Tile& tile, const Block& start, const Block& truth,
                             const Block& weights, Index patience, std::span<double> curve)
    : patience_(patience), curve_(curve) {
  for_each_in(truth, tile.within(tile.core), [&](Index at) {
    if (weights[at] > 0) held_.push_back({at, truth[at], weights[at]});
  });
  start_error_ = error_of(start);
  std::ranges::fill(curve_, start_error_);
}

double EarlyStopping::error_of(const Block& x) const {
  double sum = 1e-30;
  for (const auto& [at, truth, weight] : held_) sum += weight * (x[at] - truth) * (x[at] - truth);
  return sum;
}

bool EarlyStopping::go_on(const Block& x) {
  const double error = error_of(x);
  std::fill(curve_.begin() + steps_++, curve_.end(), error);
  if (best_.values.empty() || error < best_error_ || held_.empty()) {
    best_ = x;
    best_error_ = error;
  }
  // The first steps may go astray, while a high threshold wipes out the guess.
  if (steps_ <= 2 * patience_) return true;
  if (held_.empty()) return false;
  const double fall =
      std::log(curve_[steps_ - 1 - patience_] / error) / static_cast<double>(patience_);
  return fall > least_fall + std::max(0.0, std::log(error / start_error_)) /
                                 (share_to_catch_up * static_cast<double>(curve_.size()));
}

}  // namespace tubal
