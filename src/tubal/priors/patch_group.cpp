#include "tubal/priors/patch_group.hpp"

#include <algorithm>
#include <array>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/single.hpp"
#include "tubal/linalg/vector_unit.hpp"

namespace tubal {
namespace {

// A variance that keeps the weight of a flat group finite.
constexpr float least_variance = 1e-6F;
// Noise below this share of the variance would be lost in the systems' rounding.
constexpr float least_noise_share = 1e-4F;

// Known entries farther than this from a gap count as equally far.
constexpr int farthest = 31;

constexpr Index row_start(Index row) { return row * (row + 1) / 2; }

/// Solves a system in each lane, by L D L^T. Row `n` is the right side, and becomes the solution.
/// No true pivot is below `least`, so rounding is not let make one so.
struct LaneSystems {
  template <class Vector>
  [[gnu::always_inline]] void run() const {
    for (Index lane = 0; lane < lane_count; lane += FloatLanes<Vector>::count)
      LaneSystems{systems + lane, n, least, scratch}.solve<Vector>();
  }

  template <class Vector>
  [[gnu::always_inline]] void solve() const {
    using Lanes = typename FloatLanes<Vector>::Type;
    constexpr Index step = lane_count / FloatLanes<Vector>::count;  // from one entry to the next
    auto* a = reinterpret_cast<Lanes*>(systems);
    auto* scaled = reinterpret_cast<Lanes*>(scratch);  // row j of L
    Lanes* inverse = scaled + n;
    for (Index j = 0; j < n; ++j) {
      Lanes* pivot_row = a + step * row_start(j);  // it holds L D until its turn comes
      Lanes pivot = pivot_row[step * j];
      for (Index k = 0; k < j; ++k) {
        scaled[k] = pivot_row[step * k] * inverse[k];
        pivot -= scaled[k] * pivot_row[step * k];
        pivot_row[step * k] = scaled[k];
      }
      inverse[j] = 1 / (pivot > least ? pivot : least);
      Index i = j + 1;
      for (; i + 3 <= n; i += 4) {
        Lanes* r0 = a + step * row_start(i);
        Lanes* r1 = r0 + step * (i + 1);
        Lanes* r2 = r1 + step * (i + 2);
        Lanes* r3 = r2 + step * (i + 3);
        Lanes s0 = r0[step * j];
        Lanes s1 = r1[step * j];
        Lanes s2 = r2[step * j];
        Lanes s3 = r3[step * j];
        for (Index k = 0; k < j; ++k) {
          s0 -= r0[step * k] * scaled[k];
          s1 -= r1[step * k] * scaled[k];
          s2 -= r2[step * k] * scaled[k];
          s3 -= r3[step * k] * scaled[k];
        }
        r0[step * j] = s0;
        r1[step * j] = s1;
        r2[step * j] = s2;
        r3[step * j] = s3;
      }
      for (; i <= n; ++i) {
        Lanes* row = a + step * row_start(i);
        Lanes sum = row[step * j];
        for (Index k = 0; k < j; ++k) sum -= row[step * k] * scaled[k];
        row[step * j] = sum;
      }
    }
    Lanes* solution = a + step * row_start(n);
    for (Index j = 0; j < n; ++j) solution[step * j] *= inverse[j];
    for (Index j = n; j-- > 0;) {
      const Lanes value = solution[step * j];
      for (Index k = 0; k < j; ++k) solution[step * k] -= a[step * (row_start(j) + k)] * value;
    }
  }

  float* systems;
  Index n;
  float least;
  float* scratch;
};

/// For each known entry and lane: where its row and its column of C are, the patch's own value, and
/// 1; or, where the lane has fewer, zeros.
struct KnownInLanes {
  std::array<std::int32_t, lane_count> row;
  std::array<std::int32_t, lane_count> column;
  std::array<float, lane_count> own;
  std::array<float, lane_count> present;
};

/// Each lane's C[o,o] - own own^T + noise I.
TUBAL_VECTORISED void load_systems(std::span<const KnownInLanes> known,
                                   const float* __restrict covariances, float noise,
                                   float* __restrict systems) {
  for (std::size_t i = 0; i < known.size(); ++i) {
    const KnownInLanes a = known[i];
    for (std::size_t j = 0; j <= i; ++j, systems += lane_count) {
      const KnownInLanes& b = known[j];
      const float added = i == j ? noise : 0;
#pragma omp simd simdlen(lane_count)
      for (int lane = 0; lane < lane_count; ++lane)
        systems[lane] = a.present[lane] * covariances[a.row[lane] + b.column[lane]] -
                        a.own[lane] * b.own[lane] + added;
    }
  }
}

}  // namespace

PatchGroup::PatchGroup(const Block& y, PatchLayout layout)
    : y_(y), distances_(y.size()), layout_(std::move(layout)) {
  std::ranges::transform(y.values, distances_.begin(),
                         [](float value) { return std::isnan(value) ? 0 : 1000; });
  for (int axis = 0; axis < y.axes(); ++axis) spread_distances(y.lines(axis), distances_);
}

void PatchGroup::gather(const Block& x, std::span<const Index> corners) {
  const Index size = layout_.size();
  const Index members = std::ssize(corners);
  corners_ = corners;
  centred_.resize(size * members + lane_count);
  for (Index member = 0; member < members; ++member)
    copy_patch(layout_, &x[corners[member]], &centred_[member * size]);
  const auto all = std::span(centred_).first(size * members);
  mean_.assign(size, 0);
  centre(all, mean_);
  variance_ = static_cast<float>(dot(all, all)) / static_cast<float>(size);
}

void PatchGroup::own_covariance(std::span<const std::int32_t> known, float* result) {
  const Index size = layout_.size();
  const Index members = std::ssize(corners_);
  const Index count = std::ssize(known);
  if (count == 0) return;
  work_.resize(count * members);
  for (Index member = 0; member < members; ++member) {
    for (Index i = 0; i < count; ++i)
      work_[i + count * member] = centred_[known[i] + size * member];
  }
  multiply(result, {work_.data(), count, members}, {work_.data(), count, members, true});
}

void PatchGroup::list_known(Index corner, std::vector<std::int32_t>& known) const {
  known.resize(layout_.offsets.size());
  Index count = 0;
  for (std::size_t at = 0; at < layout_.offsets.size(); ++at) {
    known[count] = static_cast<std::int32_t>(at);
    count += is_known(y_[corner + layout_.offsets[at]]) ? 1 : 0;
  }
  known.resize(count);
  if (count <= most_known) return;
  std::array<Index, farthest + 1> counts{};
  for (const std::int32_t at : known)
    ++counts[std::min(distances_[corner + layout_.offsets[at]], farthest)];
  int last = 0;
  Index room = most_known;
  while (counts[last] < room) room -= counts[last++];
  // All that are nearer than the last distance stay, and an even share of those at it.
  Index credit = 0;
  std::erase_if(known, [&](std::int32_t at) {
    const int distance = std::min(distances_[corner + layout_.offsets[at]], farthest);
    if (distance != last) return distance > last;
    if ((credit += room) < counts[last]) return true;
    credit -= counts[last];
    return false;
  });
}

void PatchGroup::solve_lanes(std::span<const Index> chosen, float noise) {
  const Index size = layout_.size();
  const Index members = std::ssize(corners_);
  Index n = 0;
  Index squares = 0;
  for (Index lane = 0; lane < std::ssize(chosen); ++lane) {
    list_known(corners_[chosen[lane]], known_[lane]);
    n = std::max(n, std::ssize(known_[lane]));
    squares += std::ssize(known_[lane]) * std::ssize(known_[lane]);
  }
  // Where few entries are known, each patch's own part of C costs less than the whole.
  const bool is_whole = 4 * squares > size * size;
  covariances_.resize(std::max(is_whole ? size * size : squares + 1, std::ssize(covariances_)));
  if (is_whole)
    multiply(covariances_.data(), {centred_.data(), size, members},
             {centred_.data(), size, members, true});
  systems_.resize(lane_count * (row_start(most_known + 1) + 2 * most_known));
  float* sides = &systems_[lane_count * row_start(n)];
  std::fill_n(sides, lane_count * n, 0.0F);
  std::array<KnownInLanes, most_known> table;
  std::fill_n(table.begin(), n, KnownInLanes{});
  for (Index lane = 0, first = 0; lane < std::ssize(chosen); ++lane) {
    const std::vector<std::int32_t>& known = known_[lane];
    const Index count = std::ssize(known);
    if (!is_whole) own_covariance(known, &covariances_[first]);
    for (Index i = 0; i < count; ++i) {
      table[i].row[lane] =
          static_cast<std::int32_t>(is_whole ? size * known[i] : first + count * i);
      table[i].column[lane] = is_whole ? known[i] : static_cast<std::int32_t>(i);
      table[i].own[lane] = centred_[known[i] + size * chosen[lane]];
      table[i].present[lane] = 1;
      sides[lane + lane_count * i] =
          y_[corners_[chosen[lane]] + layout_.offsets[known[i]]] - mean_[known[i]];
    }
    first += count * count;
  }
  load_systems(std::span(table).first(n), covariances_.data(), noise, systems_.data());
  simd::run_on(best_vector_unit(),
               LaneSystems{systems_.data(), n, noise, &systems_[lane_count * row_start(n + 1)]});
  solutions_.assign(size * lane_count + lane_count, 0);
  for (Index lane = 0; lane < std::ssize(chosen); ++lane) {
    for (Index i = 0; const std::int32_t at : known_[lane])
      solutions_[at + size * lane] = sides[lane + lane_count * i++];
  }
}

void PatchGroup::predict(std::span<const Index> chosen, float noise, Block& sums, Block& weights) {
  const Index size = layout_.size();
  const Index members = std::ssize(corners_);
  const FloatOperand centred{centred_.data(), size, members};
  const float deviation = std::sqrt(variance_ / static_cast<float>(members) + least_variance);
  const float ridge =
      std::max(static_cast<float>(members) * noise * deviation, least_noise_share * variance_);
  solve_lanes(chosen, ridge);
  // C w = X (X^T w), with the patch's own term left out of the sum.
  const Index count = std::ssize(chosen);
  work_.resize(members * count);
  multiply(work_.data(), centred.transposed(), {solutions_.data(), size, count});
  for (Index lane = 0; lane < count; ++lane) work_[chosen[lane] + members * lane] = 0;
  multiply(solutions_.data(), centred, {work_.data(), members, count});
  for (Index lane = 0; lane < count; ++lane) {
    const auto patch = std::span(solutions_).subspan(size * lane, size);
    combine(1, mean_, 1, patch);
    const Index corner = corners_[chosen[lane]];
    add_patch(layout_, 1 / deviation, patch.data(), &sums[corner]);
    weights[corner] += 1 / deviation;
  }
}

}  // namespace tubal
