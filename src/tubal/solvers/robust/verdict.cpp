#include "tubal/solvers/robust/verdict.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace tubal {
namespace {

// Of the t law. Heavier tails let more outliers pass, and lighter ones take fine detail for them.
constexpr float freedom = 5;
constexpr float peak_density = 0.3796F;  // at 0, for width 1
// Outliers count this much towards a width, so that a patch of wrongly doubted entries can recover.
constexpr float leak = 0.02F;
// In deviations of the data: above the steps of 8-bit values in a flat region.
constexpr float least_width = 0.003F;
// The share of sound entries that follow a neighbour rather than their prediction, and how closely,
// in median widths.
constexpr float edge_share = 0.02F;
constexpr float neighbour_widths = 1.5F;
constexpr int width_fits = 20;
constexpr Index fitted_entries = 8000;
constexpr int verdict_rounds = 2;
constexpr int share_fits = 4;
// Clean data has a few entries that nothing predicts. So many are not taken as a sign of more.
constexpr double excused_entries = 2;
// A tile that shows no sign of outliers is still expected to have so many.
constexpr double least_outliers = 0.02;
constexpr float wildest_value = 30;  // in deviations; larger ones would swamp the sums
constexpr double most_outlier_share = 0.5;
// The ends of the range, where salt and pepper fall, are this share of it each.
constexpr float end_share = 1.0F / 256;

/// Replaces each entry by the sum of those within `reach` along an axis.
void sum_along(Block& x, int axis, Index reach) {
  const auto [inner, length, outer] = x.lines(axis);
  const Floats given = x.values;
  for (Index shift = 1; shift <= std::min(reach, length - 1); ++shift) {
    for (Index layer = 0; layer < outer; ++layer) {
      const Index early = layer * inner * length;
      const Index late = early + shift * inner;
      const Index count = (length - shift) * inner;
      combine(1, std::span(given).subspan(late, count), 1,
              std::span(x.values).subspan(early, count));
      combine(1, std::span(given).subspan(early, count), 1,
              std::span(x.values).subspan(late, count));
    }
  }
}

/// Calls visit(a, b) for the positions of each two neighbours.
template <class Visit>
void for_each_pair(Lines lines, Visit visit) {
  const auto [inner, length, outer] = lines;
  for (Index layer = 0; layer < outer; ++layer) {
    for (Index at = layer * inner * length; at < ((layer + 1) * length - 1) * inner; ++at)
      visit(at, at + inner);
  }
}

/// Several guesses at how far each entry misses, none of which knows its own miss.
class Clues {
 public:
  Clues(const Evidence& evidence, const Block& soundness)
      : weights_(evidence.y.extents), misses_(evidence.y.extents) {
    const Block& y = evidence.y;
    Block estimate = evidence.predictions;
    for (Index at = 0; at < y.size(); ++at) {
      if (!is_known(y[at])) continue;
      const float miss = std::abs(y[at] - estimate[at]);
      weights_[at] = soundness[at] + leak / std::max(1.0F, miss / 4);
      misses_[at] = weights_[at] * miss;
      if (soundness[at] > 0.5F) estimate[at] = y[at];
    }
    const auto total = [](const Block& x) {
      return std::accumulate(x.values.begin(), x.values.end(), 1e-20);
    };
    mean_miss_ = static_cast<float>(total(misses_) / total(weights_));
    list.emplace_back(y.extents, mean_miss_);
    add_mean_miss({1, 1});
    add_mean_miss({3, 3});
    add_mean_miss(Extents(y.axes(), 1));
    for (int axis = 0; axis < y.axes(); ++axis) {
      if (y.extents[axis] == 1) continue;
      Extents reaches(axis + 1);
      reaches[axis] = evidence.traits.is_smooth(axis) ? 4 : 16;
      add_mean_miss(reaches);
      if (evidence.traits.is_smooth(axis)) add_slope(evidence.predictions, estimate, axis);
    }
    add_level(evidence.predictions);
  }

  std::vector<Block> list;

 private:
  void add_mean_miss(const Extents& reaches) {
    Block sums = misses_;
    Block weights = weights_;
    for (int axis = 0; axis < std::ssize(reaches); ++axis) {
      sum_along(sums, axis, reaches[axis]);
      sum_along(weights, axis, reaches[axis]);
    }
    for (Index at = 0; at < sums.size(); ++at)
      sums[at] = (std::max(0.0F, sums[at] - misses_[at]) + mean_miss_ / 2) /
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

  /// Counts miss by more where they are high.
  void add_level(const Block& predictions) {
    const float lowest = std::ranges::min(predictions.values);
    for (float& value : list.emplace_back(predictions).values)
      value = mean_miss_ * (value - lowest);
  }

  Block weights_;
  Block misses_;  // weighted
  float mean_miss_ = 0;
};

/// The most likely widths among the sums of the clues with positive factors, by multiplicative
/// steps.
Block fit_widths(const Evidence& evidence, const Block& soundness) {
  const std::vector<Block> clues = Clues(evidence, soundness).list;
  const Block& y = evidence.y;
  std::vector<Index> fitted;
  const double stride =
      std::max(1.0, known_share(y) * static_cast<double>(y.size()) / fitted_entries - 0.382);
  for (Index step = 0, at = 0; at < y.size();
       at = static_cast<Index>(stride * static_cast<double>(++step))) {
    if (is_known(y[at])) fitted.push_back(at);
  }
  std::vector<float> factors(clues.size(), 1 / static_cast<float>(clues.size()));
  for (int fit = 0; fit < width_fits; ++fit) {
    std::vector<double> wanted(clues.size(), 1e-20);
    std::vector<double> present(clues.size(), 1e-20);
    for (const Index at : fitted) {
      float width = least_width;
      for (std::size_t c = 0; c < clues.size(); ++c) width += factors[c] * clues[c][at];
      const float ratio = (y[at] - evidence.predictions[at]) / width;
      const float pull = (freedom + 1) * ratio * ratio / (freedom + ratio * ratio);
      for (std::size_t c = 0; c < clues.size(); ++c) {
        const float term = soundness[at] * clues[c][at] / width;
        wanted[c] += pull * term;
        present[c] += term;
      }
    }
    for (std::size_t c = 0; c < clues.size(); ++c)
      factors[c] *= static_cast<float>(wanted[c] / present[c]);
  }
  Block widths(y.extents, least_width);
  for (std::size_t c = 0; c < clues.size(); ++c)
    combine(factors[c], clues[c].values, 1, widths.values);
  return widths;
}

float t_density(float miss, float width) {
  const float base = 1 / (1 + miss * miss / (width * width * freedom));
  return peak_density / width * base * base * base;
}

/// How likely each value is, if it is sound. At a sharp edge the prediction falls between the two
/// sides, but the value is like some neighbour's.
Block sound_densities(const Evidence& evidence, const Block& soundness) {
  const Block& y = evidence.y;
  Block densities = fit_widths(evidence, soundness);
  Floats widths = densities.values;
  std::ranges::nth_element(widths, widths.begin() + y.size() / 2);
  const float width = neighbour_widths * widths[y.size() / 2];
  Block likeness(y.extents);
  float neighbours = 0;
  for (int axis = 0; axis < y.axes(); ++axis) {
    if (!evidence.traits.is_smooth(axis) || y.extents[axis] <= most_channels) continue;
    neighbours += 2;
    for_each_pair(y.lines(axis), [&](Index a, Index b) {
      const float density = is_known(y[a] - y[b]) ? t_density(y[a] - y[b], width) : 0;
      likeness[a] += soundness[b] * density;
      likeness[b] += soundness[a] * density;
    });
  }
  for (Index at = 0; at < y.size(); ++at) {
    densities[at] = (1 - edge_share) * t_density(y[at] - evidence.predictions[at], densities[at]) +
                    edge_share * likeness[at] / std::max(1.0F, neighbours);
  }
  return densities;
}

/// Whether each known entry is in the calmer half, by the variance of the others around it.
std::vector<bool> calm_entries(const Block& y, const Traits& traits) {
  std::array sums{Block(y.extents), Block(y.extents), Block(y.extents)};  // of powers 0, 1 and 2
  for (Index at = 0; at < y.size(); ++at) {
    const float value = std::clamp(y[at], -wildest_value, wildest_value);
    for (int power = 0; power < 3 && is_known(y[at]); ++power)
      sums[power][at] = power == 0 ? 1 : sums[power - 1][at] * value;
  }
  for (Block& sum : sums) {
    const Block own = sum;
    for (const int axis : {0, 1})
      sum_along(sum, axis, traits.is_smooth(axis) && y.extents[axis] > most_channels ? 2 : 0);
    combine(-1, own.values, 1, sum.values);
  }
  Floats variances(y.size());
  Floats known{0};
  for (Index at = 0; at < y.size(); ++at) {
    const float count = std::max(1.0F, sums[0][at]);
    // Rounding would show the entry's own value, so the least variances are all alike.
    variances[at] =
        std::max(least_width, (sums[2][at] - sums[1][at] * sums[1][at] / count) / count);
    if (is_known(y[at])) known.push_back(variances[at]);
  }
  std::ranges::nth_element(known, known.begin() + std::ssize(known) / 2);
  std::vector<bool> calm(y.size());
  for (Index at = 0; at < y.size(); ++at)
    calm[at] = is_known(y[at]) && variances[at] <= known[known.size() / 2];
  return calm;
}

/// How densely outliers fall at each value: evenly over the range of the sound entries, and with
/// rates of their own beyond it and at the tile's very least and greatest value. Outliers strike
/// calm places as often as any, and fine detail does not, so the rates in range are taken there.
class OutlierLaw {
 public:
  OutlierLaw(const Block& y, const Block& soundness, const std::vector<bool>& calm)
      : y_(y),
        calm_(calm),
        calm_count_(std::max<double>(1, std::count(calm.begin(), calm.end(), true))) {
    for (Index at = 0; at < y.size(); ++at) {
      if (!is_known(y[at])) continue;
      ++known_;
      ends_ = {std::min(ends_[0], y[at]), std::max(ends_[1], y[at])};
      if (soundness[at] > 0.5F) sound_ = {std::min(sound_[0], y[at]), std::max(sound_[1], y[at])};
    }
    if (!(sound_[0] <= sound_[1])) sound_ = ends_;
    range_ = std::max(1.0F, sound_[1] - sound_[0]);
  }

  /// Returns the share of outliers.
  double fit(const Block& soundness) {
    shares_.fill(-excused_entries / calm_count_);
    for (Index at = 0; at < y_.size(); ++at) {
      if (!is_known(y_[at])) continue;
      const Kind kind = kind_of(y_[at]);
      shares_[kind] += (1 - soundness[at]) * (kind == beyond ? 1 / known_
                                              : calm_[at]    ? 1 / calm_count_
                                                             : 0);
    }
    for (const Kind kind : {inside, beyond, lowest, highest}) {
      const double least = kind == inside ? least_outliers / known_ : 0;
      shares_[kind] = std::clamp(shares_[kind], least, most_outlier_share);
    }
    return std::min(most_outlier_share, std::reduce(shares_.begin(), shares_.end()));
  }

  [[nodiscard]] float density(float value) const {
    const double even = shares_[inside] / range_;
    const double distance = 1 + std::max({0.0F, sound_[0] - value, value - sound_[1]}) / range_;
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
    return value < sound_[0] || value > sound_[1] ? beyond : inside;
  }

  const Block& y_;
  const std::vector<bool>& calm_;
  double calm_count_;
  double known_ = 1;
  std::array<float, 2> ends_{idle_gap, -idle_gap};
  std::array<float, 2> sound_ = ends_;
  float range_;
  std::array<double, 4> shares_{};
};

/// For each entry, how many times likelier than most it is to be an outlier, given the other
/// channels of its pixel. Some faults strike whole pixels and some single channels, so that is
/// learnt too.
Block risks_in_pixel(const Block& y, const Block& soundness) {
  Block doubts(y.extents);
  const Index channels = fold(y.extents).n3;
  const Index pixels = y.size() / channels;
  if (channels == 1 || channels > most_channels) return Block(y.extents, 1);
  std::array<double, 2> entries{excused_entries,
                                excused_entries};  // with sound mates, and with a doubted one
  std::array<double, 2> outliers{};
  for (Index at = 0; at < y.size(); ++at) {
    for (Index other = 1; other < channels; ++other)
      doubts[at] = std::max(doubts[at], 1 - soundness[(at + other * pixels) % y.size()]);
    if (!is_known(y[at])) continue;
    for (const int side : {0, 1}) {
      const float weight = side == 0 ? 1 - doubts[at] : doubts[at];
      entries[side] += weight;
      outliers[side] += weight * (1 - soundness[at]);
    }
  }
  outliers[1] = std::max(0.0, outliers[1] - 2 * excused_entries * static_cast<double>(channels));
  const double share = (outliers[0] + outliers[1] + excused_entries) / (entries[0] + entries[1]);
  const auto risk = [&](int side) {
    return (outliers[side] + excused_entries * share) / entries[side] / share;
  };
  for (float& doubt : doubts.values)
    doubt = static_cast<float>((1 - doubt) * risk(0) + doubt * risk(1));
  return doubts;
}

}  // namespace

Block weigh_evidence(const Evidence& evidence) {
  const Block& y = evidence.y;
  const std::vector<bool> calm = calm_entries(y, evidence.traits);
  Block soundness = evidence.soundness;
  for (int round = 0; round < verdict_rounds; ++round) {
    const Block densities = sound_densities(evidence, soundness);
    OutlierLaw law(y, soundness, calm);
    for (int fit = 0; fit < share_fits; ++fit) {
      const auto share = static_cast<float>(law.fit(soundness));
      const Block risks = risks_in_pixel(y, soundness);
      for (Index at = 0; at < y.size(); ++at) {
        const float sound = std::max(0.02F, 1 - risks[at] * share) * densities[at];
        soundness[at] = is_known(y[at]) ? sound / (sound + risks[at] * law.density(y[at])) : 1;
      }
    }
  }
  return soundness;
}

}  // namespace tubal
