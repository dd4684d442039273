// Let h be the held-out error. For a linear smoother, the product of a residual before and after
// its measurement is fitted estimates the noise's variance, which is some share f of h^2. Then the
// squared error is (1 - f) h^2 along what is not measured, and f times that along what is.
#include "tubal/solvers/plug_and_play/error_estimate.hpp"

#include "tubal/linalg/matrix.hpp"

namespace tubal {
namespace {

constexpr double clear_gain = 1.5;  // standard errors
// Of f. The denoiser alone leaves 0.1 to 0.25 on measurements without noise.
constexpr double noisy_above = 0.3;

/// The denoiser is not linear. It follows noise further than such a smoother would, and where
/// validation has gained much, the errors that remain are those that held-out rows see least. This
/// factor was fitted to the true errors of video and MRI, with noise from 10 dB to none.
double calibration(double f, double error_over_early) {
  return (0.85 - 0.25 * f) / std::clamp(error_over_early, 0.55, 1.0);
}

double held_out_distance(const Projection& projection, const Estimate& a, const Estimate& b) {
  std::vector<double> change = a.residual;
  combine(-1, b.residual, 1, change);
  return std::sqrt(projection.held_out_product(change, change));
}

/// How much larger the change from a to b is over the whole array than along the held-out rows.
/// The error lies where such changes do, so this shows whether those rows are typical of it.
double whole_over_held_out(const Projection& projection, const Estimate& a, const Estimate& b) {
  const double held_out = held_out_distance(projection, a, b);
  return held_out > 0 ? rms_distance(a.x, b.x) / held_out : 1;
}

/// The root mean square of x less the mean of each tube.
double variation_along_tubes(const FloatArray& x) {
  const Lines tubes = x.local.lines(2);
  double squares = 0;
  for_each_line(tubes, [&](Index first) {
    double sum = 0;
    for (Index k = 0; k < tubes.length; ++k) {
      const double value = x.local[first + k * tubes.inner];
      sum += value;
      squares += value * value;
    }
    squares -= sum * sum / static_cast<double>(tubes.length);
  });
  return std::sqrt(std::max(0.0, x.grid.all().sum(squares)) /
                   static_cast<double>(count_entries(x.extents)));
}

}  // namespace

// If the residuals were all noise, the difference of the errors would have this standard error.
bool is_clearly_better(const Projection& projection, const Estimate& a, const Estimate& b) {
  const double standard_error =
      held_out_distance(projection, a, b) / std::sqrt(std::max<Index>(1, projection.held_count()));
  return a.held_out_error + clear_gain * standard_error <= b.held_out_error;
}

ErrorEstimate estimate_error(const Projection& projection, const Estimate& early,
                             const Estimate& best, const Estimate& last) {
  const double squared = projection.held_out_product(best.residual, best.residual);
  if (squared == 0) return {};
  const double f =
      std::clamp(projection.held_out_product(best.residual, last.residual) / squared, 0.0, 1.0);
  const double measured = projection.sampling_rate();
  // That ratio is itself uncertain, so it counts by its root.
  const double variance = (1 - f) * squared * (1 - measured + measured * f) *
                          whole_over_held_out(projection, early, best);
  const double error =
      std::sqrt(variance) * calibration(f, best.held_out_error / early.held_out_error);
  const bool is_noisy = f > noisy_above;
  // One pixel of a snapshot determines its tube in a still scene, and so is missed far more when it
  // is held out than anything is afterwards.
  const bool is_still = projection.holds_out_singly() && last.x.extents[2] > 1 &&
                        variation_along_tubes(last.x) < error;
  return {.rmse = projection.scale() * std::sqrt(last.x.extents[3]) * error,
          .is_noisy = is_noisy,
          .is_known = is_noisy || (measured * f < 1 - measured && !is_still)};
}

}  // namespace tubal
