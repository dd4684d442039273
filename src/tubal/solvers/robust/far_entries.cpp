#include "tubal/solvers/robust/far_entries.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "tubal/priors/filler.hpp"
#include "tubal/solvers/robust/histograms.hpp"

namespace tubal {
namespace {

// A tail jumps if it stretches, while its entries fall to a quarter, this many times as much as it
// did while they last fell to an eighth. Nearer the centre than that, the second factor stands in.
constexpr double jump_factor = 5;
constexpr double usual_stretch = 3;

Tensor distances_from(const Scaling& scaling, Tensor x) {
  scaling.variables().for_each_entry(x, [&](Index variable, Index at) {
    x.local()[at] = scaling.distance(variable, x.local()[at]);
  });
  return x;
}

/// The distances beyond which lie a half, a quarter, ... and at last one of the entries that are
/// off their median.
std::vector<double> tail_ladder(const Tensor& data, const Scaling& scaling) {
  Histograms distances(1);
  scaling.variables().for_each_entry(data, [&](Index variable, Index at) {
    distances.add(0, scaling.distance(variable, data.local()[at]));
  });
  distances.sum(data.grid().all());
  std::vector<double> ladder;
  for (double rank = 1; 2 * rank <= distances.count(0); rank *= 2)
    ladder.insert(ladder.begin(), distances.size_at(0, rank));
  return ladder;
}

/// Whether the entries beyond a fence mostly have such a neighbour, along all long axes but one.
bool hold_together(const Tensor& distances, double fence) {
  const Shape shape = distances.shape();
  std::array<double, 6> counts{};  // for each axis: neighbours, and those beyond the fence
  distances.for_each([&](Index i, Index j, Index k) {
    if (!(distances(i, j, k) > fence)) return;
    const std::array<std::array<Index, 3>, 3> neighbours{
        {{i + 1, j, k}, {i, j + 1, k}, {i, j, k + 1}}};
    for (std::size_t axis = 0; axis < neighbours.size(); ++axis) {
      const auto [a, b, c] = neighbours[axis];
      if (!distances.holds(a, b) || c == shape.n3 || std::isnan(distances(a, b, c))) continue;
      counts[2 * axis] += 1;
      counts[2 * axis + 1] += distances(a, b, c) > fence ? 1 : 0;
    }
  });
  distances.grid().all().sum(counts);
  int long_axes = 0;
  int cohesive = 0;
  for (std::size_t axis = 0; const Index length : {shape.n1, shape.n2, shape.n3}) {
    long_axes += length > most_channels ? 1 : 0;
    cohesive += length > most_channels && 2 * counts[2 * axis + 1] > counts[2 * axis] ? 1 : 0;
    ++axis;
  }
  return cohesive >= std::max(1, long_axes - 1);
}

FarEntries count_beyond(const Tensor& data, const Tensor& distances, double fence) {
  const Communicator& all = data.grid().all();
  Index count = 0;
  double longest = 0;
  double extreme = 0;
  for (std::size_t at = 0; at < data.local().size(); ++at) {
    const double distance = distances.local()[at];
    count += distance > fence ? 1 : 0;
    if (distance > longest) extreme = data.local()[at];
    longest = std::fmax(longest, distance);
  }
  return {fence, all.sum_count(count),
          all.max(longest == all.max(longest) ? extreme : std::numeric_limits<double>::lowest())};
}

}  // namespace

std::optional<FarEntries> find_far_entries(const Tensor& data, const Scaling& scaling) {
  const std::vector<double> ladder = tail_ladder(data, scaling);
  std::optional<Tensor> distances;
  for (std::size_t rung = 0; rung + 2 < ladder.size(); ++rung) {
    const double before = rung >= 3 ? ladder[rung] / ladder[rung - 3] : usual_stretch;
    if (ladder[rung + 2] / ladder[rung] <= jump_factor * before) continue;
    if (!distances) distances = distances_from(scaling, data);
    const double fence = ladder[rung] * jump_factor * before / 2;
    if (!hold_together(*distances, fence)) return count_beyond(data, *distances, fence);
  }
  return std::nullopt;
}

}  // namespace tubal
