#include "tubal/solvers/ensemble/denoiser.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "tubal/core/random.hpp"

namespace tubal {
namespace {

// The median misfit is that of the plain parts of the data, where a prediction's own error is a
// third of the noise's variance. 0.4549 is the median of a squared Gaussian.
constexpr double noise_over_median = 0.75 / 0.4549;
// A bin holds the floats that share their exponent and this many leading bits.
constexpr unsigned bin_shift = 23 - 5;

/// The share of the misfits' variance that is noise. It goes by counts, whose sums are exact.
double noise_share(const FloatArray& y, const FloatArray& predictions) {
  std::vector<double> counts((std::bit_cast<std::uint32_t>(idle_gap) >> bin_shift) + 1);
  for (Index at = 0; at < y.local.size(); ++at) {
    if (is_known(y.local[at]))
      ++counts[std::bit_cast<std::uint32_t>(std::abs(y.local[at] - predictions.local[at])) >>
               bin_shift];
  }
  y.grid.all().sum(counts);
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  double below = 0;
  double median = 0;
  double mean = 0;
  for (std::uint32_t bin = 0; bin + 1 < counts.size(); below += counts[bin++]) {
    const double misfit = std::bit_cast<float>(bin << bin_shift);
    if (below < total / 2) median = misfit * misfit;
    mean += counts[bin] / total * misfit * misfit;
  }
  return mean > 0 ? std::min(1.0, noise_over_median * median / mean) : 0;
}

}  // namespace

Denoiser::Denoiser(TaskScheduler& scheduler, const FloatArray& y, const Traits& traits,
                   const std::vector<Ingredient>& recipe, std::uint64_t seed)
    : scheduler_(scheduler),
      y_(y),
      traits_(traits),
      recipe_(recipe),
      key_(Random(seed, Stream::hold_out, 0).bits(1)[0]),
      hidden_(y),
      predictions_(y.grid, y.extents) {}

void Denoiser::begin_fold() {
  const Extents strides = column_major_strides(y_.extents);
  Index at = 0;
  for_each_run(y_.box, strides, [&](const Extents& place, Index /*offset*/) {
    const Index first = std::inner_product(place.begin(), place.end(), strides.begin(), Index{0});
    for (Index i = 0; i < y_.box[0].size(); ++i, ++at) {
      const bool is_in_fold = static_cast<Index>(mix(key_ + mix(first + i)) % folds) == fold_;
      hidden_.local[at] = !is_known(y_.local[at]) ? idle_gap
                          : is_in_fold            ? wanted_gap
                                                  : y_.local[at];
    }
  });
  run_ = std::make_unique<RecipeRun>(scheduler_, hidden_, traits_, recipe_);
}

void Denoiser::step() {
  if (!run_) begin_fold();
  run_->step();
  if (!run_->is_done()) return;
  const Block& predicted = run_->estimate()->local;
  for (Index at = 0; at < predicted.size(); ++at) {
    if (std::isnan(hidden_.local[at])) predictions_.local[at] = predicted[at];
  }
  run_.reset();
  ++fold_;
}

double Denoiser::share_done() const {
  return (static_cast<double>(fold_) + (run_ ? run_->share_done() : 0)) / folds;
}

void Denoiser::apply(FloatArray& x) const {
  const double share = static_cast<float>(noise_share(y_, predictions_));
  for (Index at = 0; at < x.local.size(); ++at) {
    if (is_known(y_.local[at]))
      x.local[at] =
          static_cast<float>(y_.local[at] + share * (predictions_.local[at] - y_.local[at]));
  }
}

void Denoiser::archive(Archive& to) {
  bool is_in_fold = run_ != nullptr;
  to.scalar("denoiser.fold", fold_);
  to.scalar("denoiser.is_in_fold", is_in_fold);
  tubal::archive(to, "denoiser.predictions", predictions_);
  if (is_in_fold && !run_) begin_fold();
  if (is_in_fold) run_->archive(to);
}

}  // namespace tubal
