#include "tubal/tiles/float_array.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"
#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

TUBAL_VECTORISED void count_run(std::span<const float> run, double* counts) {
  int known = 0;
  int wanted = 0;
#pragma omp simd reduction(+ : known, wanted)
  for (std::size_t at = 0; at < run.size(); ++at) {
    known += is_known(run[at]) ? 1 : 0;
    wanted += std::isnan(run[at]) ? 1 : 0;
  }
  counts[0] += known;
  counts[1] += wanted;
}

}  // namespace

Box FloatArray::box_of(int process) const {
  Box theirs = box;
  theirs[0] = grid.rows(extents[0], process);
  theirs[1] = grid.columns(extents[1], process);
  return theirs;
}

void add_scaled(FloatArray& y, double factor, const FloatArray& x) {
  // The product of two floats is exact in double, so fusing it with the sum changes nothing.
  const double single = static_cast<float>(factor);
  for (Index at = 0; at < y.local.size(); ++at)
    y.local[at] = static_cast<float>(y.local[at] + single * x.local[at]);
}

double rms_distance(const FloatArray& a, const FloatArray& b) {
  double squares = 0;
  for (Index at = 0; at < a.local.size(); ++at)
    squares += std::pow(static_cast<double>(a.local[at]) - b.local[at], 2);
  return std::sqrt(a.grid.all().sum(squares) / static_cast<double>(count_entries(a.extents)));
}

std::vector<Tally> tally(const FloatArray& y, const std::vector<Box>& boxes) {
  std::vector<double> counts(2 * boxes.size());
  parallel_for(std::ssize(boxes), [&](Index which) {
    FloatArray::for_each_run_in(
        y, boxes[which], [&](std::span<const float> run) { count_run(run, &counts[2 * which]); });
  });
  y.grid.all().sum(counts);
  std::vector<Tally> tallies;
  for (std::size_t which = 0; which < boxes.size(); ++which) {
    const auto size = static_cast<double>(count_entries(extents_of(boxes[which])));
    const double* mine = &counts[2 * which];
    tallies.push_back({mine[0], mine[1], size - mine[0] - mine[1]});
  }
  return tallies;
}

void archive(Archive& to, const std::string& name, FloatArray& x) {
  Buffer values(x.local.values.begin(), x.local.values.end());
  to.block(name, x.extents, x.box, values);
  if (to.restoring()) std::ranges::copy(values, x.local.values.begin());
}

}  // namespace tubal
