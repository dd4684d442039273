// With L the weighted Laplacian that mirrors the borders, the energy's Hessian is L (L + tension),
// less the slopes at the borders: a mirror would bend there, and a plane must cost no bending.
#include <algorithm>

#include "tubal/core/vectorised.hpp"
#include "tubal/priors/descent.hpp"
#include "tubal/priors/filler.hpp"
#include "tubal/priors/multilevel.hpp"

namespace tubal {
namespace {

// A plate goes on straight for about a hundred entries past the data, and then levels off.
constexpr double plate_tension = 1e-4;
constexpr double membrane_tension = 2;
// It ends after three steps that are each shorter than this share of the longest: about 20 steps
// for a membrane and 50 for a plate.
constexpr double spline_tolerance = 2e-3;
constexpr Index most_spline_steps = 300;

/// out += weight (the second difference of `in`, negated).
TUBAL_VECTORISED void add_second_differences(Lines lines, float weight, const float* in,
                                             float* out) {
  const Index n = lines.inner;
  const Index last = n * (lines.length - 1);
  for (Index layer = 0; layer < lines.outer; ++layer, in += last + n, out += last + n) {
    // Differences come first, since they are exact where a sum would round.
#pragma omp simd
    for (Index at = n; at < last; ++at)
      out[at] += weight * ((in[at] - in[at - n]) + (in[at] - in[at + n]));
    for (Index a = 0; a < n; ++a) {
      out[a] += weight * (in[a] - in[a + n]);
      out[last + a] += weight * (in[last + a] - in[last + a - n]);
    }
  }
}

void free_the_borders(Lines lines, float weight, const float* in, float* out) {
  const Index n = lines.inner;
  for (Index layer = 0; layer < lines.outer; ++layer) {
    for (const Index t : {Index{0}, lines.length - 2}) {
      const Index first = n * (t + lines.length * layer);
      for (Index at = first; at < first + n; ++at) {
        const float slope = weight * (in[at] - in[at + n]);
        out[at] -= slope;
        out[at + n] += slope;
      }
    }
  }
}

class SplineEnergy {
 public:
  SplineEnergy(const Block& y, const std::vector<double>& weights, double tension)
      : y_(y), weights_(weights), tension_(static_cast<float>(tension)), bend_(y.extents) {}

  void apply_hessian(const Block& x, Block& result) {
    std::ranges::fill(bend_.values, 0.0F);
    add_laplacian(x, bend_);
    result.values = bend_.values;
    combine(0, bend_.values, tension_, result.values);
    add_laplacian(bend_, result);
    for (int axis = 0; axis < x.axes(); ++axis) {
      const auto weight = static_cast<float>(weights_[axis]);
      if (weight > 0)
        free_the_borders(x.lines(axis), weight * weight, x.values.data(), result.values.data());
    }
    keep_gaps(result, y_);
  }

 private:
  void add_laplacian(const Block& x, Block& sum) const {
    for (int axis = 0; axis < x.axes(); ++axis) {
      const auto weight = static_cast<float>(weights_[axis]);
      if (weight > 0)
        add_second_differences(x.lines(axis), weight, x.values.data(), sum.values.data());
    }
  }

  const Block& y_;
  const std::vector<double>& weights_;
  float tension_;
  Block bend_;
};

}  // namespace

void fill_spline(const Block& y, const std::vector<double>& smoothness, double tension, Block& x) {
  overlay(x, y);
  std::vector<double> weights = smoothness;
  for (int axis = 0; axis < y.axes(); ++axis) weights[axis] *= y.extents[axis] > 1 ? 1 : 0;
  if (std::ranges::max(weights) == 0) return;
  SplineEnergy energy(y, weights, tension);
  const Multilevel multilevel(y, weights, tension);
  GapDescent descent(energy, x, 1e-28);
  double travel = 0;
  int quiet_steps = 0;
  for (Index step = 0; step < most_spline_steps && quiet_steps < 3; ++step) {
    Block preconditioned = multilevel.apply(descent.residual());
    keep_gaps(preconditioned, y);
    const std::optional<float> length = descent.step(preconditioned);
    if (!length) break;
    const Floats& direction = descent.direction().values;
    const double move = *length * std::sqrt(dot(direction, direction));
    travel = std::max(travel, move);
    quiet_steps = move < spline_tolerance * travel ? quiet_steps + 1 : 0;
  }
}

extern const Filler membrane_filler{
    .method = Method::membrane,
    .name = "membrane",
    .summary = "a taut surface through the data",
    .cost_penalty = 0,
    .variants = [](const Extents&, const Traits&) { return once_if(true); },
    .work = [](const Extents&, const Traits&, Variant) { return 4000.0; },
    .tension = membrane_tension};

extern const Filler plate_filler{
    .method = Method::plate,
    .name = "plate",
    .summary = "a thin plate through the data, which keeps slopes",
    .cost_penalty = 0.005,
    .variants = [](const Extents&,
                   const Traits& of) { return once_if(std::ranges::max(of.spline_weights) > 0); },
    .work = [](const Extents&, const Traits&, Variant) { return 8000.0; },
    .tension = plate_tension};

}  // namespace tubal
