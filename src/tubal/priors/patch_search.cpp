#include "tubal/priors/patch_search.hpp"

#include <array>
#include <bit>
#include <cstring>
#include <numeric>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/vector_unit.hpp"

namespace tubal {
namespace {

// Vectors of candidates that are measured at once. Independent sums hide the latency of each.
constexpr Index batch_vectors = 8;
// A patch is not thinned to fewer.
constexpr Index fewest_offsets = 8;

/// The distances from the reference of the 16 patches that start at each of eight corners. With two
/// `Columns`, the corners are neighbours along axis 1, and one load serves two of them.
template <int Columns>
struct BatchDistances {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    using Row = typename FloatLanes<Vector>::Type;
    for (Index lane = 0; lane < lane_count; lane += FloatLanes<Vector>::count) {
      // NOLINTNEXTLINE(modernize-avoid-c-arrays): std::array drops the attribute
      Row total[batch_vectors] = {};
      Row values;
      for (const Index offset : offsets) {
        const float* at = origin + offset + lane;
        const float left = reference[offset];
        const float right = Columns == 2 ? reference[offset + stride] : 0;
#pragma GCC unroll 16
        for (int n = 0; n < batch_vectors + Columns - 1; ++n) {
          std::memcpy(&values, at + (Columns == 2 ? firsts[0] + n * stride : firsts[n]),
                      sizeof values);
          if (n < batch_vectors) total[n] += (values - left) * (values - left);
          if (Columns == 2 && n > 0) total[n - 1] += (values - right) * (values - right);
        }
      }
#pragma GCC unroll 16
      for (int n = 0; n < batch_vectors; ++n)
        std::memcpy(distances + n * lane_count + lane, &total[n], sizeof values);
    }
  }

  const float* origin;
  const float* reference;
  std::span<const Index> offsets;
  Index stride;  // of axis 1
  const Index* firsts;
  float* distances;
};

/// The least distance in each lane of each batch.
TUBAL_VECTORISED void batch_minima(const float* __restrict distances, std::span<float> minima) {
  for (Index at = 0; at < std::ssize(minima); at += lane_count) {
#pragma omp simd
    for (Index lane = 0; lane < lane_count; ++lane) {
      const float* batch = distances + at * batch_vectors + lane;
      float least = batch[0];
#pragma GCC unroll 8
      for (Index n = 1; n < batch_vectors; ++n)
        least = batch[n * lane_count] < least ? batch[n * lane_count] : least;
      minima[at + lane] = least;
    }
  }
}

/// A limit that at least `wanted` of the distances are within, and few more. The bits of a distance
/// sort as it does, so they are bisected. The distances fill whole vectors.
TUBAL_VECTORISED float limit_for(std::span<const float> distances, Index wanted) {
  std::uint32_t low = 0;
  auto high = std::bit_cast<std::uint32_t>(std::numeric_limits<float>::max());
  while (high - low > 1U << 19U) {
    const std::uint32_t middle = low + (high - low) / 2;
    int count = 0;
#pragma omp simd reduction(+ : count) simdlen(lane_count)
    for (std::size_t at = 0; at < distances.size() / lane_count * lane_count; ++at)
      count += distances[at] <= std::bit_cast<float>(middle) ? 1 : 0;
    low = count >= wanted ? low : middle;
    high = count >= wanted ? middle : high;
  }
  return std::bit_cast<float>(high);
}

/// How many keys are below each. For so few, that is faster than a sort, whose branches a processor
/// cannot predict. The keys fill whole vectors.
TUBAL_VECTORISED void rank_keys(std::span<const std::int64_t> keys, Index* __restrict ranks) {
  for (Index first = 0; first < std::ssize(keys); first += lane_count) {
    std::array<Index, lane_count> below{};
    for (const std::int64_t key : keys) {
#pragma omp simd
      for (Index lane = 0; lane < lane_count; ++lane)
        below[lane] += key < keys[first + lane] ? 1 : 0;
    }
    std::ranges::copy(below, ranks + first);
  }
}

std::vector<Index> offsets_in(const Extents& sides, const Extents& strides) {
  std::vector<Index> offsets;
  for_each_run(whole_box(sides), strides, [&](const Extents& /*place*/, Index first) {
    for (Index i = 0; i < sides[0]; ++i) offsets.push_back(first + i * strides[0]);
  });
  return offsets;
}

}  // namespace

Block with_spare_vector(Block x) {
  x.values.reserve(x.size() + lane_count);
  x.values.resize(x.size() + lane_count);
  return x;
}

std::vector<Index> patch_offsets(const Extents& extents, const Extents& sides) {
  return offsets_in(sides, column_major_strides(extents));
}

Extents reference_corners(Index corners, Index spacing, int axis, Index step) {
  constexpr std::array turns{0.7549, 0.5698, 0.382};  // their multiples spread evenly
  const auto shift =
      static_cast<Index>(turns[axis % 3] * static_cast<double>(step * spacing)) % spacing;
  Extents places{0};
  for (Index place = spacing - shift; places.back() + 1 < corners; place += spacing)
    places.push_back(std::min(place, corners - 1));
  return places;
}

PatchSearch::PatchSearch(const Extents& extents, const Extents& sides, Extents reaches,
                         Index thinning)
    : strides_(column_major_strides(extents)),
      reaches_(std::move(reaches)),
      is_paired_(sides[1] % 2 == 0 && reaches_[1] % batch_vectors == 0) {
  for (std::size_t axis = 0; axis < sides.size(); ++axis)
    corners_.push_back(extents[axis] - sides[axis] + 1);
  Extents counts = sides;
  Extents steps = strides_;
  counts[1] /= is_paired_ ? 2 : 1;
  steps[1] *= is_paired_ ? 2 : 1;
  offsets_ = offsets_in(counts, steps);
  // Diagonals of the patch: they cross all its rows, columns and slices.
  const Index every = std::clamp<Index>(std::ssize(offsets_) / fewest_offsets, 1, thinning);
  std::vector<Index> kept;
  for (Index at = 0; at < std::ssize(offsets_); ++at) {
    const Index column = at / counts[0];
    if ((at % counts[0] + column % counts[1] + column / counts[1]) % every == 0)
      kept.push_back(offsets_[at]);
  }
  offsets_ = std::move(kept);

  counts = reaches_;
  counts[0] = 1;
  for (Index done = 0; done < reaches_[0]; done += lane_count) {
    for (const Index first : offsets_in(counts, strides_)) {
      firsts_.push_back(first + done);
      for (Index lane = 0; lane < lane_count; ++lane)
        penalties_.push_back(done + lane < reaches_[0] ? 0 : idle_gap);
    }
  }
  firsts_.resize(round_up(std::ssize(firsts_), batch_vectors));
  penalties_.resize(firsts_.size() * lane_count, idle_gap);
  distances_.resize(penalties_.size());
  minima_.resize(distances_.size() / batch_vectors);
  near_.resize(distances_.size() + lane_count);
  for (std::vector<Index>* list : {&places_, &keys_, &ranks_}) list->resize(near_.size());
  if (std::ranges::max(penalties_) == 0) penalties_.clear();
}

void PatchSearch::measure(const float* origin, const float* reference) {
  for (Index first = 0; first < std::ssize(firsts_); first += batch_vectors) {
    const auto run = [&]<int Columns>() {
      simd::run_on(best_vector_unit(),
                   BatchDistances<Columns>{origin, reference, offsets_, strides_[1],
                                           &firsts_[first], &distances_[first * lane_count]});
    };
    is_paired_ ? run.operator()<2>() : run.operator()<1>();
  }
  if (!penalties_.empty()) combine(1, penalties_, 1, distances_);
}

// The candidates are sifted twice: by a limit for the batches' minima, and by one for what passes.
Index PatchSearch::rank_nearest(Index count) {
  batch_minima(distances_.data(), minima_);
  float limit = limit_for(minima_, count);
  Index batches = 0;
  for (Index at = 0; at < std::ssize(minima_); ++at) {
    ranks_[batches] = at / lane_count * lane_count * batch_vectors + at % lane_count;
    batches += minima_[at] <= limit ? 1 : 0;
  }
  Index passed = 0;
  for (const Index first : std::span(ranks_).first(batches)) {
    for (Index at = first; at < first + batch_vectors * lane_count; at += lane_count) {
      places_[passed] = at;
      near_[passed] = distances_[at];
      passed += distances_[at] <= limit ? 1 : 0;
    }
  }
  std::fill_n(&near_[passed], lane_count, idle_gap);
  limit = limit_for(std::span(near_).first(round_up(passed, lane_count)), count);
  Index found = 0;
  for (Index at = 0; at < passed; ++at) {
    keys_[found] = Index{std::bit_cast<std::int32_t>(near_[at])} << 32 | places_[at];
    found += near_[at] <= limit ? 1 : 0;
  }
  if (found > 2 * count) {  // as where the array is flat
    std::nth_element(keys_.begin(), keys_.begin() + count, keys_.begin() + found);
    found = count;
  }
  std::fill_n(&keys_[found], lane_count, std::numeric_limits<std::int64_t>::max());
  rank_keys(std::span(keys_).first(round_up(found, lane_count)), ranks_.data());
  for (Index at = 0; at < found; ++at) places_[ranks_[at]] = keys_[at] & 0xffffffff;
  return found;
}

std::span<const Index> PatchSearch::nearest(const Block& x, const Extents& corner, Index count) {
  Index origin = 0;
  Index reference = 0;
  for (std::size_t axis = 0; axis < corner.size(); ++axis) {
    origin += search_window(corner[axis], reaches_[axis], corners_[axis]).begin * strides_[axis];
    reference += corner[axis] * strides_[axis];
  }
  measure(&x[origin], &x[reference]);
  const Index found = rank_nearest(count);
  members_.assign(1, reference);
  for (Index rank = 0; rank < found && std::ssize(members_) < count; ++rank) {
    const Index at = places_[rank];
    const Index candidate = origin + firsts_[at / lane_count] + at % lane_count;
    if (candidate != reference) members_.push_back(candidate);
  }
  return members_;
}

}  // namespace tubal
