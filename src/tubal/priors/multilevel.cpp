#include "tubal/priors/multilevel.hpp"

#include <algorithm>
#include <numeric>

#include "tubal/core/vectorised.hpp"

namespace tubal {
namespace {

constexpr Index shortest_halved = 6;
// A level is of use only while some B-spline has less than this share on known entries.
constexpr double useful_below = 0.03;
// A B-spline's energy over that of a spike of its volume, and a hole's over that of a lone entry.
// They only balance the levels: a factor of three either way costs a fifth more steps.
constexpr double spline_share = 0.3;
constexpr double hole_share = 0.4;

// Fine entry t lies between coefficients (t + 1) / 2 and the next, nearer the second if t is even.

TUBAL_VECTORISED void refine_lines(Lines fine, Index coarse_length, const float* from, float* to) {
  const Index n = fine.inner;
  for (Index layer = 0; layer < fine.outer;
       ++layer, from += n * coarse_length, to += n * fine.length) {
    if (n == 1) {
#pragma omp simd
      for (Index c = 0; c < fine.length / 2; ++c) {
        to[2 * c] = 0.25F * from[c] + 0.75F * from[c + 1];
        to[2 * c + 1] = 0.75F * from[c + 1] + 0.25F * from[c + 2];
      }
    }
    for (Index t = n == 1 ? fine.length / 2 * 2 : 0; t < fine.length; ++t) {
      const float* near = from + n * (t / 2 + 1);
      const float* far = t % 2 == 0 ? near - n : near + n;
#pragma omp simd
      for (Index a = 0; a < n; ++a) to[n * t + a] = 0.75F * near[a] + 0.25F * far[a];
    }
  }
}

TUBAL_VECTORISED void restrict_lines(Lines fine, Index coarse_length, const float* from,
                                     float* to) {
  const Index n = fine.inner;
  // Coefficient c gathers entries 2c - 3 to 2c. With runs of one, those inside are done in lanes.
  const Range inside =
      n == 1 ? intersect(Range{2, coarse_length}, {2, (fine.length + 1) / 2}) : Range{};
  for (Index layer = 0; layer < fine.outer;
       ++layer, from += n * fine.length, to += n * coarse_length) {
#pragma omp simd
    for (Index c = inside.begin; c < inside.end; ++c)
      to[c] = 0.25F * (from[2 * c - 3] + from[2 * c]) + 0.75F * (from[2 * c - 2] + from[2 * c - 1]);
    for (Index c = 0; c < coarse_length; ++c) {
      if (inside.contains(c)) c = inside.end;
      for (Index t = std::max<Index>(0, 2 * c - 3); t <= std::min(2 * c, fine.length - 1); ++t) {
        const float weight = t == 2 * c - 3 || t == 2 * c ? 0.25F : 0.75F;
#pragma omp simd
        for (Index a = 0; a < n; ++a) to[n * c + a] += weight * from[n * t + a];
      }
    }
  }
}

TUBAL_VECTORISED void multiply_entries(Block& x, const Block& factors) {
#pragma omp simd
  for (Index at = 0; at < x.size(); ++at) x[at] *= factors[at];
}

/// Of a single entry, or of a B-spline of unit volume, roughly.
double lone_energy(const std::vector<double>& weights, double tension) {
  const double sum = 2 * std::accumulate(weights.begin(), weights.end(), 0.0);
  return sum * sum + 2 * std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0) +
         tension * sum;
}

}  // namespace

Block refine_along(const Block& coarse, int axis, Index length) {
  Extents extents = coarse.extents;
  extents[axis] = length;
  Block fine(extents);
  refine_lines(fine.lines(axis), coarse.extents[axis], coarse.values.data(), fine.values.data());
  return fine;
}

Block restrict_along(const Block& fine, int axis) {
  Extents extents = fine.extents;
  extents[axis] = (extents[axis] + 1) / 2 + 2;
  Block coarse(extents);
  restrict_lines(fine.lines(axis), extents[axis], fine.values.data(), coarse.values.data());
  return coarse;
}

Multilevel::Multilevel(const Block& y, std::vector<double> weights, double tension) {
  const double finest = lone_energy(weights, tension);
  Block known(y.extents);  // how much of each B-spline lies on known entries
  std::ranges::transform(y.values, known.values.begin(),
                         [](float value) { return is_known(value) ? 1.0F : 0.0F; });
  levels_.push_back({Block(y.extents, static_cast<float>(1 / finest)), {}});
  for (double volume = 1;;) {
    // Only axes that are about as stiff as the stiffest are halved.
    for (int axis = 0; axis < y.axes(); ++axis) {
      if (known.extents[axis] < shortest_halved) weights[axis] = 0;
    }
    const double stiffest = std::ranges::max(weights);
    std::vector<int> halved;
    for (int axis = 0; axis < y.axes(); ++axis) {
      if (weights[axis] <= 0.4 * stiffest) continue;
      halved.push_back(axis);
      known = restrict_along(known, axis);
      weights[axis] /= 4;
      volume *= 2;
    }
    if (halved.empty() || std::ranges::min(known.values) > useful_below * volume) return;
    levels_.back().halved = halved;
    // Zeroing a B-spline on the known entries punches holes in it, each of which costs energy.
    const auto whole = static_cast<float>(spline_share * volume * lone_energy(weights, tension));
    const auto hole = static_cast<float>(hole_share * finest);
    Block steps = known;
    for (float& value : steps.values) value = 1 / (whole + hole * value);
    levels_.push_back({std::move(steps), {}});
  }
}

Block Multilevel::apply(const Block& residual, std::size_t level) const {
  const auto& [steps, halved] = levels_[level];
  Block result = residual;
  multiply_entries(result, steps);
  if (halved.empty()) return result;
  Block coarse = restrict_along(residual, halved.back());
  for (std::size_t which = halved.size() - 1; which-- > 0;)
    coarse = restrict_along(coarse, halved[which]);
  coarse = apply(coarse, level + 1);
  for (const int axis : halved) coarse = refine_along(coarse, axis, residual.extents[axis]);
  combine(1, coarse.values, 1, result.values);
  return result;
}

}  // namespace tubal
