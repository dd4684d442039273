#include "tubal/solvers/robust/inlier_posterior.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace tubal {
namespace {

constexpr int em_rounds = 2;
constexpr int share_fits = 4;
// Clean data has a few entries that nothing predicts. So many are not taken as a sign of more.
constexpr double excused_entries = 2;
// A tile that shows no sign of outliers is still expected to have so many.
constexpr double least_outliers = 0.02;
// Outside a picture it is this share, since the review gives back what a tail explains.
constexpr double least_share_elsewhere = 0.01;
constexpr float wildest_value = 30;  // in deviations; larger ones would swamp the sums
constexpr float least_calm_variance = 0.003F;
constexpr double most_outlier_share = 0.5;
// Fine detail also has large residuals in all of a pixel's channels. Faults of whole pixels are
// believed in only where they take this share of the entries.
constexpr double least_pixel_faults = 0.005;
// The ends of the range, where salt and pepper fall, are this share of it each.
constexpr float end_share = 1.0F / 256;

/// Whether each known entry is in the calmer half, by the variance of the others around it.
/// Outside a picture, all count as calm.
std::vector<bool> calm_entries(const Evidence& evidence) {
  const Block& y = evidence.y;
  const Traits& traits = evidence.traits;
  std::array sums{Block(y.extents), Block(y.extents), Block(y.extents)};  // of powers 0, 1 and 2
  for (Index at = 0; at < y.size(); ++at) {
    const float value = std::clamp(y[at], -wildest_value, wildest_value);
    for (int power = 0; power < 3 && is_known(y[at]); ++power)
      sums[power][at] = power == 0 ? 1 : sums[power - 1][at] * value;
  }
  for (Block& sum : sums) {
    const Block own = sum;
    for (const int axis : {0, 1}) {
      if (traits.is_smooth(axis) && y.extents[axis] > most_channels) sum_along(sum, axis, 2, 2);
    }
    combine(-1, own.values, 1, sum.values);
  }
  Floats variances(y.size());
  Floats known{0};
  for (Index at = 0; at < y.size(); ++at) {
    const float count = std::max(1.0F, sums[0][at]);
    // Rounding would show the entry's own value, so the least variances are all alike.
    variances[at] =
        std::max(least_calm_variance, (sums[2][at] - sums[1][at] * sums[1][at] / count) / count);
    if (is_known(y[at])) known.push_back(variances[at]);
  }
  const float median = median_of(known);
  std::vector<bool> calm(y.size());
  for (Index at = 0; at < y.size(); ++at)
    calm[at] = is_known(y[at]) && (variances[at] <= median || !evidence.is_picture);
  return calm;
}

/// How densely outliers fall at each value: evenly over the range of the inliers, and with
/// rates of their own beyond it and at the tile's very least and greatest value. Outliers strike
/// calm places as often as any, and fine detail does not, so the rates in range are taken there.
class OutlierDensity {
 public:
  OutlierDensity(const Block& y, const Block& posterior, const std::vector<bool>& calm,
                 bool is_picture)
      : y_(y),
        calm_(calm),
        calm_count_(std::max<double>(1, std::count(calm.begin(), calm.end(), true))) {
    for (Index at = 0; at < y.size(); ++at) {
      if (!is_known(y[at])) continue;
      ++known_;
      ends_ = {std::min(ends_[0], y[at]), std::max(ends_[1], y[at])};
      if (posterior[at] > 0.5F)
        inlier_range_ = {std::min(inlier_range_[0], y[at]), std::max(inlier_range_[1], y[at])};
    }
    if (!(inlier_range_[0] <= inlier_range_[1])) inlier_range_ = ends_;
    least_share_ = is_picture ? least_outliers / known_ : least_share_elsewhere;
    range_ = std::max(1.0F, inlier_range_[1] - inlier_range_[0]);
  }

  /// Returns the share of outliers.
  double fit(const Block& posterior) {
    shares_.fill(-excused_entries / calm_count_);
    for (Index at = 0; at < y_.size(); ++at) {
      if (!is_known(y_[at])) continue;
      const Kind kind = kind_of(y_[at]);
      shares_[kind] += (1 - posterior[at]) * (kind == beyond ? 1 / known_
                                              : calm_[at]    ? 1 / calm_count_
                                                             : 0);
    }
    for (const Kind kind : {inside, beyond, lowest, highest}) {
      const double least = kind == inside ? least_share_ : 0;
      shares_[kind] = std::clamp(shares_[kind], least, most_outlier_share);
    }
    return std::min(most_outlier_share, std::reduce(shares_.begin(), shares_.end()));
  }

  [[nodiscard]] float density(float value) const {
    const double even = shares_[inside] / range_;
    const double distance =
        1 + std::max({0.0F, inlier_range_[0] - value, value - inlier_range_[1]}) / range_;
    const Kind kind = kind_of(value);
    if (kind == inside) return static_cast<float>(even);
    const double outside =
        (even + (distance > 1 ? shares_[beyond] / range_ : 0)) / distance / distance;
    return static_cast<float>(outside + (kind == beyond ? 0 : shares_[kind] / range_ / end_share));
  }

 private:
  enum Kind { inside, beyond, lowest, highest };
  [[nodiscard]] Kind kind_of(float value) const {
    if (value == ends_[0] || value == ends_[1]) return value == ends_[0] ? lowest : highest;
    return value < inlier_range_[0] || value > inlier_range_[1] ? beyond : inside;
  }

  const Block& y_;
  const std::vector<bool>& calm_;
  double calm_count_;
  double known_ = 1;
  std::array<float, 2> ends_{idle_gap, -idle_gap};
  std::array<float, 2> inlier_range_ = ends_;
  double least_share_;
  float range_;
  std::array<double, 4> shares_{};
};

/// For each entry, how many times likelier than most it is to be an outlier, given the other
/// channels of its pixel. Some faults strike whole pixels and some single channels, so that is
/// learnt too.
Block risks_in_pixel(const Block& y, const Block& posterior) {
  Block others(y.extents);
  const Index channels = fold(y.extents).n3;
  const Index pixels = y.size() / channels;
  if (channels == 1 || channels > most_channels) return Block(y.extents, 1);
  std::array<double, 2> entries{excused_entries,
                                excused_entries};  // beside inliers, and beside an outlier
  std::array<double, 2> outliers{};
  for (Index at = 0; at < y.size(); ++at) {
    for (Index other = 1; other < channels; ++other)
      others[at] = std::max(others[at], 1 - posterior[(at + other * pixels) % y.size()]);
    if (!is_known(y[at])) continue;
    for (const int side : {0, 1}) {
      const float weight = side == 0 ? 1 - others[at] : others[at];
      entries[side] += weight;
      outliers[side] += weight * (1 - posterior[at]);
    }
  }
  if (outliers[1] < least_pixel_faults * static_cast<double>(y.size())) return Block(y.extents, 1);
  outliers[1] = std::max(0.0, outliers[1] - 2 * excused_entries * static_cast<double>(channels));
  const double share = (outliers[0] + outliers[1] + excused_entries) / (entries[0] + entries[1]);
  const auto risk = [&](int side) {
    return (outliers[side] + excused_entries * share) / entries[side] / share;
  };
  for (float& other : others.values)
    other = static_cast<float>((1 - other) * risk(0) + other * risk(1));
  return others;
}

}  // namespace

Block inlier_posterior(const Evidence& evidence) {
  const Block& y = evidence.y;
  const std::vector<bool> calm = calm_entries(evidence);
  Block posterior = evidence.posterior;
  for (int round = 0; round < em_rounds; ++round) {
    const Block densities = inlier_densities(evidence, posterior);
    OutlierDensity outliers(y, posterior, calm, evidence.is_picture);
    for (int fit = 0; fit < share_fits; ++fit) {
      const auto share = static_cast<float>(outliers.fit(posterior));
      const Block risks = risks_in_pixel(y, posterior);
      for (Index at = 0; at < y.size(); ++at) {
        const float inlier = std::max(0.02F, 1 - risks[at] * share) * densities[at];
        posterior[at] =
            is_known(y[at]) ? inlier / (inlier + risks[at] * outliers.density(y[at])) : 1;
      }
    }
  }
  return posterior;
}

}  // namespace tubal
