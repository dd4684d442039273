// A group of similar patches is far closer to low rank than the whole array is. Each step:
//   1. for each reference patch on a grid, finds the nearest patches around it;
//   2. replaces the very nearest by their conditional means within that group (see PatchGroup);
//   3. averages the overlaps.
// The grid moves from step to step, so the result is a running mean of the steps.
#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/single.hpp"
#include "tubal/linalg/vector_unit.hpp"
#include "tubal/priors/patch_group.hpp"
#include "tubal/priors/patch_plan.hpp"

namespace tubal {
namespace {

// The noise that is allowed for: high at first, while the guess still spoils the covariances.
constexpr float first_noise = 0.008F;
constexpr float last_noise = 0.003F;
constexpr float noise_rate = 0.6F;
constexpr float patch_momentum = 0.5F;
constexpr float newest_share = 0.5F;  // of the running mean

/// What a search reads of the estimate.
struct Search {
  const float* values;
  std::span<const Index> offsets;
  Index reference;
};

/// The distances from the reference of the 16 patches that start at each of four corners.
struct RowDistances {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    using Row = typename FloatLanes<Vector>::Type;
    constexpr int width = FloatLanes<Vector>::count;
    constexpr int count = 4 * lane_count / width;  // independent sums hide the latency of each
    const auto first = [&](int n) {
      return firsts[n * width / lane_count] + n * width % lane_count;
    };
    Row total[count] = {};  // NOLINT(modernize-avoid-c-arrays): std::array drops the attribute
    Row values;
    for (const Index offset : search.offsets) {
      const float* at = search.values + offset;
      const float own = at[search.reference];
#pragma GCC unroll 16
      for (int n = 0; n < count; ++n) {
        std::memcpy(&values, at + first(n), sizeof values);
        total[n] += (values - own) * (values - own);
      }
    }
    std::memcpy(distances, total, sizeof total);
  }

  const Search& search;
  const Index* firsts;
  float* distances;
};

TUBAL_VECTORISED Index count_below(std::span<const float> values, float limit) {
  int count = 0;
#pragma omp simd reduction(+ : count)
  for (std::size_t at = 0; at < values.size(); ++at) count += values[at] <= limit ? 1 : 0;
  return count;
}

/// A limit that at least `wanted` of the distances are within, and few more. The bits of a distance
/// sort as it does, so they are bisected.
float limit_for(std::span<const float> distances, Index wanted) {
  std::uint32_t low = 0;
  auto high = std::bit_cast<std::uint32_t>(std::numeric_limits<float>::max());
  while (high - low > 1U << 17U) {
    const std::uint32_t middle = low + (high - low) / 2;
    (count_below(distances, std::bit_cast<float>(middle)) >= wanted ? high : low) = middle;
  }
  return std::bit_cast<float>(high);
}

enum class Summed { from_each, up_to_each };

/// Replaces each entry by the sum over the patch that begins there, or that ends there.
void sum_windows(Block& x, const Extents& sides, Summed window) {
  for (int axis = 0; axis < x.axes(); ++axis) {
    const Index reach = sides[axis] - 1;
    window == Summed::from_each ? sum_along(x, axis, 0, reach) : sum_along(x, axis, reach, 0);
  }
}

Block with_spare_vector(Block x) {
  x.values.resize(x.size() + lane_count);
  return x;
}

class PatchFiller {
 public:
  explicit PatchFiller(const TileJob& job)
      : y_(job.y),
        plan_(plan_patches(y_.extents, job.traits, job.axis.has_value())),
        strides_(column_major_strides(y_.extents)),
        wanted_(y_.extents),
        offsets_(offsets_of(plan_.sides)),
        group_(y_, offsets_, plan_.sides[0]) {
    std::ranges::transform(y_.values, wanted_.values.begin(),
                           [](float value) { return std::isnan(value) ? 1.0F : 0.0F; });
    sum_windows(wanted_, plan_.sides, Summed::from_each);
  }

  /// The guess, with each wanted gap set to the mean of its predictions.
  Block predict(Block guess, Index step, float noise) {
    const Block x = with_spare_vector(guess);
    Block sums = with_spare_vector(Block(y_.extents));
    Block weights(y_.extents);
    for_each_reference(step, [&](const Extents& corner) {
      const Index at = position_of(corner);
      if (wanted_[at] == 0 || (plan_.skips_predicted && weights[at] > 0)) return;
      find_group({x.values.data(), offsets_, at}, corner);
      group_.gather(x, members_);
      group_.predict(chosen_, noise, sums, weights);
    });
    sum_windows(weights, plan_.sides, Summed::up_to_each);
    for (Index at = 0; at < y_.size(); ++at) {
      if (std::isnan(y_[at]) && weights[at] > 0) guess[at] = sums[at] / weights[at];
    }
    return guess;
  }

 private:
  [[nodiscard]] Index corners(int axis) const { return y_.extents[axis] - plan_.sides[axis] + 1; }
  [[nodiscard]] Index position_of(const Extents& place) const {
    return std::inner_product(place.begin(), place.end(), strides_.begin(), Index{0});
  }

  [[nodiscard]] std::vector<Index> offsets_of(const Extents& sides) const {
    std::vector<Index> offsets;
    for_each_run(whole_box(sides), strides_, [&](const Extents& /*place*/, Index first) {
      for (Index i = 0; i < sides[0]; ++i) offsets.push_back(first + i);
    });
    return offsets;
  }

  /// The references cover the tile, from its first corner to its last.
  void for_each_reference(Index step, FunctionRef<void(const Extents&)> visit) const {
    constexpr std::array turns{0.7549, 0.5698, 0.382};  // their multiples spread evenly
    std::vector<Extents> places(y_.axes());
    Extents counts;
    for (int axis = 0; axis < y_.axes(); ++axis) {
      // A long patch, as of a series, leaves few references; they then overlap.
      const Index side = plan_.sides[axis];
      const Index stride = side > 12 ? side / 4 : side;
      const auto shift =
          static_cast<Index>(turns[axis % 3] * static_cast<double>(step * stride)) % stride;
      places[axis] = {0};
      for (Index place = stride - shift; places[axis].back() + 1 < corners(axis); place += stride)
        places[axis].push_back(std::min(place, corners(axis) - 1));
      counts.push_back(std::ssize(places[axis]));
    }
    Extents corner(y_.axes());
    for (Index number = 0; number < count_entries(counts); ++number) {
      for (Index axis = 0, rest = number; axis < y_.axes(); rest /= counts[axis++])
        corner[axis] = places[axis][rest % counts[axis]];
      visit(corner);
    }
  }

  /// Sets `firsts_` to the first corner of each vector of candidates, and measures them.
  void measure_around(const Search& search, const Extents& corner) {
    Box around;
    Extents nearest;
    for (int axis = 0; axis < y_.axes(); ++axis) {
      const Index reach = plan_.reaches[axis];
      nearest.push_back(std::clamp<Index>(corner[axis] - reach / 2, 0, corners(axis) - reach));
      around.push_back({0, reach});
    }
    firsts_.clear();
    const Index origin = position_of(nearest);
    for_each_run(around, strides_, [&](const Extents& /*place*/, Index offset) {
      for (Index done = 0; done < around[0].size(); done += lane_count)
        firsts_.push_back(origin + offset + done);
    });
    const Index vectors = std::ssize(firsts_);
    firsts_.resize(round_up(vectors, 4), origin);
    distances_.resize(firsts_.size() * lane_count);
    for (Index row = 0; row < vectors; row += 4)
      simd::run_on(best_vector_unit(),
                   RowDistances{search, &firsts_[row], &distances_[row * lane_count]});
    distances_.resize(vectors * lane_count);
    const Index padded = round_up(around[0].size(), lane_count);
    for (auto run = distances_.begin(); run < distances_.end(); run += padded)
      std::fill(run + around[0].size(), run + padded, idle_gap);
  }

  /// Sets the members, the reference first and then the nearest, and chooses those to predict.
  void find_group(const Search& search, const Extents& corner) {
    measure_around(search, corner);
    const float limit = limit_for(distances_, plan_.members);
    near_.assign(1, {-1, search.reference});
    for (Index at = 0; at < std::ssize(distances_); ++at) {
      if (!(distances_[at] <= limit)) continue;
      const Index candidate = firsts_[at / lane_count] + at % lane_count;
      if (candidate != search.reference) near_.emplace_back(distances_[at], candidate);
    }
    const auto end = near_.begin() + std::min(plan_.members, std::ssize(near_));
    std::nth_element(near_.begin(), end - 1, near_.end());
    std::sort(near_.begin(), end);
    members_.clear();
    chosen_.clear();
    for (auto next = near_.begin(); next != end; ++next) {
      if (wanted_[next->second] > 0 && std::ssize(chosen_) < lane_count)
        chosen_.push_back(std::ssize(members_));
      members_.push_back(next->second);
    }
  }

  const Block& y_;
  PatchPlan plan_;
  Extents strides_;
  Block wanted_;  // the gaps in the patch at each corner
  std::vector<Index> offsets_;
  PatchGroup group_;
  std::vector<Index> firsts_;
  Floats distances_;
  std::vector<std::pair<float, Index>> near_;
  std::vector<Index> members_;
  std::vector<Index> chosen_;
};

void fill_patches(const TileJob& job, Block& x) {
  PatchFiller filler(job);
  overlay(x, job.y);
  Block latest = x;
  Block guess = x;
  float noise = first_noise;
  for (Index step = 0; step < job.steps; ++step, noise = std::max(last_noise, noise_rate * noise)) {
    guess = std::exchange(latest, filler.predict(std::move(guess), step, noise));
    const float share = step == 0 ? 1 : newest_share;
    combine(share, latest.values, 1 - share, x.values);
    combine(1 + patch_momentum, latest.values, -patch_momentum, guess.values);
    if (!job.go_on(x)) return;
  }
}

/// With an axis, a patch is short along the smooth tube axes too.
std::vector<Variant> patch_variants(const Extents& extents, const Traits& traits) {
  std::vector<Variant> variants = once_if(patch_work(extents, traits, false).has_value());
  for (int axis = 2; axis + 1 < std::ssize(extents); ++axis) {
    if (!traits.is_smooth(axis) || extents[axis] <= 2 * most_channels) continue;
    if (patch_work(extents, traits, true)) variants.emplace_back(axis);
    break;
  }
  return variants;
}

/// Margins are only searched, so they can be wide.
TileRule patch_tiles(const Extents& extents, const Traits& traits, Variant axis) {
  TileRule rule =
      has_plane(extents, traits)
          ? tile_rule(traits, local_side, local_side / 2, 2 * local_margin, local_entries)
          : tile_rule(traits, 32 * local_side, local_side / 2, 2 * local_side, local_entries);
  rule.keeps_tubes = !axis;
  return rule;
}

}  // namespace

extern const Filler patches_filler{
    .method = Method::patches,
    .name = "patches",
    .summary = "predicts each patch from similar ones",
    .axis = Filler::Axis::optional,
    .start = Filler::Start::mix,
    .steps = 6,
    .cost_penalty = 0.02,
    .is_costly = true,
    .variants = patch_variants,
    .work = [](const Extents& n, const Traits& traits,
               Variant axis) { return patch_work(n, traits, axis.has_value()).value_or(1e5); },
    .tiles = patch_tiles,
    .fill = fill_patches};

}  // namespace tubal
