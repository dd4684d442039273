#include "tubal/solvers/robust/inlier_posterior.hpp"

#include <algorithm>
#include <numeric>

namespace tubal {
namespace {

// Of Student's t. Heavier tails let more outliers pass, and lighter ones take fine detail for them.
constexpr float t_degrees = 5;
constexpr float peak_density = 0.3796F;  // at 0, for width 1
// Outliers count this much towards a width, so that a patch of wrongly flagged entries can recover.
constexpr float leak = 0.02F;
// In deviations of the data: above the steps of 8-bit values in a flat region.
constexpr float least_width = 0.003F;
// The share of inliers that may follow a neighbour rather than their prediction is this many
// times the share that is seen to, within bounds. They follow it to so many median widths.
constexpr float edge_margin = 3;
constexpr float least_edge_share = 0.002F;
constexpr float most_edge_share = 0.04F;
constexpr float neighbour_widths = 1.5F;
constexpr int width_fits = 20;
constexpr Index fitted_entries = 8000;

/// Several predictors of the size of each entry's residual, none of which sees that residual.
class ScaleFeatures {
 public:
  ScaleFeatures(const Evidence& evidence, const Block& posterior)
      : weights_(evidence.y.extents), residuals_(evidence.y.extents) {
    const Block& y = evidence.y;
    Block estimate = evidence.predictions;
    for (Index at = 0; at < y.size(); ++at) {
      if (!is_known(y[at])) continue;
      const float residual = std::abs(y[at] - estimate[at]);
      weights_[at] = posterior[at] + leak / std::max(1.0F, residual / 4);
      residuals_[at] = weights_[at] * residual;
      if (posterior[at] > 0.5F) estimate[at] = y[at];
    }
    const auto total = [](const Block& x) {
      return std::accumulate(x.values.begin(), x.values.end(), 1e-20);
    };
    mean_residual_ = static_cast<float>(total(residuals_) / total(weights_));
    list.emplace_back(y.extents, mean_residual_);
    add_mean_residual({1, 1});
    add_mean_residual({3, 3});
    add_mean_residual(Extents(y.axes(), 1));
    for (int axis = 0; axis < y.axes(); ++axis) {
      if (y.extents[axis] == 1) continue;
      Extents reaches(axis + 1);
      reaches[axis] = evidence.traits.is_smooth(axis) ? 4 : 16;
      add_mean_residual(reaches);
      if (evidence.traits.is_smooth(axis)) add_slope(evidence.predictions, estimate, axis);
    }
  }

  std::vector<Block> list;

 private:
  void add_mean_residual(const Extents& reaches) {
    Block sums = residuals_;
    Block weights = weights_;
    for (int axis = 0; axis < std::ssize(reaches); ++axis) {
      sum_along(sums, axis, reaches[axis], reaches[axis]);
      sum_along(weights, axis, reaches[axis], reaches[axis]);
    }
    for (Index at = 0; at < sums.size(); ++at)
      sums[at] = (std::max(0.0F, sums[at] - residuals_[at]) + mean_residual_ / 2) /
                 (weights[at] - weights_[at] + 0.5F);
    list.push_back(std::move(sums));
  }

  void add_slope(const Block& predictions, const Block& estimate, int axis) {
    Block& steps = list.emplace_back(predictions.extents);
    for_each_pair(predictions.lines(axis), [&](Index a, Index b) {
      steps[a] += std::abs(predictions[a] - estimate[b]);
      steps[b] += std::abs(predictions[b] - estimate[a]);
    });
  }

  Block weights_;
  Block residuals_;  // weighted
  float mean_residual_ = 0;
};

/// The most likely widths among the sums of the features with positive factors, by multiplicative
/// steps.
Block fit_widths(const Evidence& evidence, const Block& posterior) {
  const std::vector<Block> features = ScaleFeatures(evidence, posterior).list;
  const Block& y = evidence.y;
  std::vector<Index> fitted;
  // Not a whole number, which could fall in with the rows.
  const double stride =
      std::max(1.0, known_share(y) * static_cast<double>(y.size()) / fitted_entries - 0.382);
  for (Index step = 0, at = 0; at < y.size();
       at = static_cast<Index>(stride * static_cast<double>(++step))) {
    if (is_known(y[at])) fitted.push_back(at);
  }
  std::vector<float> factors(features.size(), 1 / static_cast<float>(features.size()));
  for (int fit = 0; fit < width_fits; ++fit) {
    std::vector<double> wanted(features.size(), 1e-20);
    std::vector<double> present(features.size(), 1e-20);
    for (const Index at : fitted) {
      float width = least_width;
      for (std::size_t c = 0; c < features.size(); ++c) width += factors[c] * features[c][at];
      const float ratio = (y[at] - evidence.predictions[at]) / width;
      const float influence = (t_degrees + 1) * ratio * ratio / (t_degrees + ratio * ratio);
      for (std::size_t c = 0; c < features.size(); ++c) {
        const float term = posterior[at] * features[c][at] / width;
        wanted[c] += influence * term;
        present[c] += term;
      }
    }
    for (std::size_t c = 0; c < features.size(); ++c)
      factors[c] *= static_cast<float>(wanted[c] / present[c]);
  }
  Block widths(y.extents, least_width);
  for (std::size_t c = 0; c < features.size(); ++c)
    combine(factors[c], features[c].values, 1, widths.values);
  return widths;
}

float t_density(float residual, float width) {
  const float base = 1 / (1 + residual * residual / (width * width * t_degrees));
  return peak_density / width * base * base * base;
}

/// From the entries that only a neighbour explains, beyond the outliers that resemble one by
/// chance.
float fit_edge_share(const Evidence& evidence, const Block& posterior, const Block& by_prediction,
                     const Block& by_neighbour) {
  const auto [low, high] = std::ranges::minmax(evidence.predictions.values);
  const auto known =
      static_cast<float>(std::max<Index>(1, std::ranges::count_if(evidence.y.values, is_known)));
  const double outliers = static_cast<double>(posterior.size()) -
                          std::accumulate(posterior.values.begin(), posterior.values.end(), 0.0);
  const float by_chance =
      static_cast<float>(std::max(1.0, outliers)) / known / std::max(1.0F, high - low);
  float share = most_edge_share;
  for (int fit = 0; fit < 5; ++fit) {
    double count = 0;
    for (Index at = 0; at < posterior.size(); ++at) {
      const float density = share * by_neighbour[at];
      if (density > by_prediction[at]) count += density / (density + by_prediction[at] + by_chance);
    }
    share = std::clamp(edge_margin * static_cast<float>(count) / known, least_edge_share,
                       most_edge_share);
  }
  return share;
}

}  // namespace

// At a sharp edge the prediction falls between the two sides, but the value is like some
// neighbour's.
Block inlier_densities(const Evidence& evidence, const Block& posterior) {
  const Block& y = evidence.y;
  Block densities = fit_widths(evidence, posterior);
  for (float& value : densities.values) value /= evidence.sensitivity;
  Floats widths = densities.values;
  const float width = neighbour_widths * median_of(widths);
  Block likeness(y.extents);
  float neighbours = 0;
  for (int axis = 0; axis < y.axes(); ++axis) {
    if (!evidence.traits.is_smooth(axis) || y.extents[axis] <= most_channels) continue;
    neighbours += 2;
    for_each_pair(y.lines(axis), [&](Index a, Index b) {
      const float density = is_known(y[a] - y[b]) ? t_density(y[a] - y[b], width) : 0;
      likeness[a] += posterior[b] * density;
      likeness[b] += posterior[a] * density;
    });
  }
  for (Index at = 0; at < y.size(); ++at) {
    densities[at] = t_density(y[at] - evidence.predictions[at], densities[at]);
    likeness[at] /= std::max(1.0F, neighbours);
  }
  const float share = fit_edge_share(evidence, posterior, densities, likeness);
  combine(share, likeness.values, 1 - share, densities.values);
  return densities;
}

}  // namespace tubal
