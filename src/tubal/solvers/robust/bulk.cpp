#include "tubal/solvers/robust/bulk.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>
#include <set>

#include "tubal/core/random.hpp"
#include "tubal/solvers/fill/fillers/fillers.hpp"

namespace tubal {
namespace {

constexpr Index sampled_places = 1 << 14;
// Where few entries are observed, more places are tried, up to so many.
constexpr Index most_places = 1 << 20;
// Medians of fewer values differ too much by chance to tell of units.
constexpr Index least_sampled = 12;
constexpr std::size_t many_values = 20;
constexpr double deviations_a_spread = 1.48;
// Distances are counted in bins of a quarter of an octave.
constexpr unsigned octave_shift = 52 - 2;
// A tail jumps if it stretches, while its entries fall to a quarter, this many times as much as it
// did while they last fell to an eighth. Nearer the centre than that, the second factor stands in.
constexpr double jump_factor = 5;
constexpr double usual_stretch = 3;

struct Sampled {
  Index position;
  double value;
};

/// The observed entries at one place in each of `places` equal parts of vec(X).
std::vector<Sampled> draw_sample(const Tensor& data, Index places) {
  const Shape shape = data.shape();
  const std::uint64_t key = Random(0, Stream::survey).bits(0)[0];
  std::vector<Index> positions(places);
  std::vector<double> values(places);
  for (Index part = 0; part < places; ++part) {
    const Range range = split({0, shape.size()}, places, part);
    const Index at = positions[part] =
        range.begin + static_cast<Index>(mix(key + part) % range.size());
    const Index i = at % shape.n1;
    const Index j = at / shape.n1 % shape.n2;
    if (data.holds(i, j)) values[part] = data(i, j, at / shape.n1 / shape.n2);
  }
  data.grid().all().sum(values);
  std::vector<Sampled> sample;
  for (Index part = 0; part < places; ++part) {
    if (std::isfinite(values[part])) sample.push_back({positions[part], values[part]});
  }
  return sample;
}

Bulk::Variable describe_values(std::vector<double> values) {
  const double centre = median_of(values);
  std::erase(values, centre);
  for (double& value : values) value = std::abs(value - centre);
  return {centre, median_of(values)};
}

std::vector<std::vector<double>> values_along(const std::vector<Sampled>& sample,
                                              const Extents& extents, std::optional<int> axis) {
  std::vector<std::vector<double>> lists(axis ? extents[*axis] : 1);
  const Index stride = column_major_strides(extents)[axis.value_or(0)];
  for (const auto& [position, value] : sample)
    lists[position / stride % std::ssize(lists)].push_back(value);
  return lists;
}

std::optional<int> axis_of_variables(const std::vector<Sampled>& sample, const Extents& extents) {
  std::optional<int> best;
  double strongest = 0;
  for (int axis = 0; axis < std::ssize(extents); ++axis) {
    if (!may_hold_variables(extents, axis)) continue;
    Moments moments;
    for (const std::vector<double>& values : values_along(sample, extents, axis)) {
      const Bulk::Variable variable = describe_values(values);
      moments.counts.push_back(
          std::ssize(values) >= least_sampled ? static_cast<double>(values.size()) : 0);
      moments.means.push_back(variable.centre);
      moments.deviations.push_back(deviations_a_spread * variable.spread);
    }
    const double evidence = evidence_of_variables(moments);
    if (evidence > strongest) best = axis;
    strongest = std::max(strongest, evidence);
  }
  return best;
}

/// In spreads; NaN in a gap, and for a variable with no spread.
Tensor distances_from(const Bulk& bulk, Tensor x) {
  bulk.for_each_run(x, [&](Index variable, std::span<double> run) {
    const Bulk::Variable& own = bulk.variables()[variable];
    const double factor = own.spread > 0 ? 1 / own.spread : std::nan("");
    for (double& value : run) value = std::abs(value - own.centre) * factor;
  });
  return x;
}

/// The distances beyond which lie a half, a quarter, ... and at last one of the entries that are
/// off their centre.
std::vector<double> tail_ladder(const Tensor& data, const Bulk& bulk) {
  std::vector<double> counts(std::size_t{1} << (63 - octave_shift));
  bulk.for_each_run(data, [&](Index variable, std::span<const double> run) {
    const Bulk::Variable own = bulk.variables()[variable];
    if (own.spread == 0) return;
    const double factor = 1 / own.spread;
    for (const double value : run)
      ++counts[std::bit_cast<std::uint64_t>(std::abs((value - own.centre) * factor)) >>
               octave_shift];
  });
  counts.resize(std::bit_cast<std::uint64_t>(std::numeric_limits<double>::infinity()) >>
                octave_shift);
  counts[0] = 0;
  data.grid().all().sum(counts);
  std::vector<double> ladder;
  std::size_t bin = counts.size();
  const double total = std::reduce(counts.begin(), counts.end());
  double beyond = 0;
  for (Index wanted = 1; 2 * static_cast<double>(wanted) <= total; wanted *= 2) {
    while (beyond < static_cast<double>(wanted)) beyond += counts[--bin];
    ladder.push_back(std::bit_cast<double>(std::uint64_t{bin + 1} << octave_shift));
  }
  std::ranges::reverse(ladder);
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

Bulk::Bulk(const Tensor& data, const SolverOptions& options)
    : extents_(extents_of(data.shape(), options)), axis_(options.variable_axis) {
  const Index size = data.shape().size();
  std::vector<Sampled> sample = draw_sample(data, std::min(size, sampled_places));
  if (size > sampled_places && 8 * std::ssize(sample) < sampled_places) {
    const Index more = sampled_places * (sampled_places / (std::ssize(sample) + 1));
    sample = draw_sample(data, std::min({size, more, most_places}));
  }
  if (!axis_ && options.finds_variable_axis) axis_ = axis_of_variables(sample, extents_);
  for (const std::vector<double>& values : values_along(sample, extents_, axis_)) {
    variables_.push_back(describe_values(values));
    std::set<double> distinct;
    for (auto next = values.begin(); next != values.end() && distinct.size() < many_values; ++next)
      distinct.insert(*next);
    variables_.back().has_many_values = distinct.size() == many_values;
  }
}

void Bulk::remove_beyond(double spreads, Tensor& x) const {
  for_each_run(x, [&](Index variable, std::span<double> run) {
    const Variable own = variables_[variable];
    for (double& value : run) {
      if (own.spread > 0 && std::abs(value - own.centre) > spreads * own.spread)
        value = std::nan("");
    }
  });
}

std::optional<FarEntries> find_far_entries(const Tensor& data, const Bulk& bulk) {
  const std::vector<double> ladder = tail_ladder(data, bulk);
  std::optional<Tensor> distances;
  for (std::size_t rung = 0; rung + 2 < ladder.size(); ++rung) {
    const double before = rung >= 3 ? ladder[rung] / ladder[rung - 3] : usual_stretch;
    if (ladder[rung + 2] / ladder[rung] <= jump_factor * before) continue;
    if (!distances) distances = distances_from(bulk, data);
    const double fence = ladder[rung] * jump_factor * before / 2;
    if (!hold_together(*distances, fence)) return count_beyond(data, *distances, fence);
  }
  return std::nullopt;
}

}  // namespace tubal
