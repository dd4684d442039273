// Let h be the held-out error. For a linear smoother, the product of a residual before and after
// its measurement is fitted estimates the noise's variance, which is some share f of h^2. Then the
// squared error is (1 - f) h^2 along what is not measured, and f times that along what is.
#include "tubal/solvers/plug_and_play/error_estimate.hpp"

#include "tubal/linalg/matrix.hpp"

namespace tubal {
namespace {

// Of f. The denoiser alone leaves 0.1 to 0.25 on measurements without noise.
constexpr double noisy_above = 0.3;

/// The denoiser is not linear. It follows noise further than such a smoother would, and where
/// validation has gained much, the errors that remain are those that held-out rows see least. This
/// factor was fitted to the true errors of video and MRI, with noise from 10 dB to none.
double calibration(double f, double error_over_early) {
  return (0.85 - 0.25 * f) / std::clamp(error_over_early, 0.55, 1.0);
}

/// How much larger the change from a to b is over the whole array than along the held-out rows.
/// The error lies where such changes do, so this shows whether those rows are typical of it.
double whole_over_held_out(const Projection& projection, const Estimate& a, const Estimate& b) {
  double squares = 0;
  for (Index at = 0; at < a.x.local.size(); ++at)
    squares += std::pow(static_cast<double>(a.x.local[at]) - b.x.local[at], 2);
  squares = a.x.grid.all().sum(squares) / static_cast<double>(count_entries(a.x.extents));
  std::vector<double> change = a.residual;
  combine(-1, b.residual, 1, change);
  const double held_out = projection.held_out_product(change, change);
  return held_out > 0 ? std::sqrt(squares / held_out) : 1;
}

}  // namespace

ErrorEstimate estimate_error(const Projection& projection, const Estimate& early,
                             const Estimate& best, const Estimate& last) {
  const double squared = projection.held_out_product(best.residual, best.residual);
  if (squared == 0) return {};
  const double f =
      std::clamp(projection.held_out_product(best.residual, last.residual) / squared, 0.0, 1.0);
  const double measured = projection.measured_share();
  // That ratio is itself uncertain, so it counts by its root.
  const double variance = (1 - f) * squared * (1 - measured + measured * f) *
                          whole_over_held_out(projection, early, best);
  const auto parts = static_cast<double>(projection.extents()[3]);
  return {.rmse = projection.scale() * std::sqrt(parts * variance) *
                  calibration(f, best.held_out_error / early.held_out_error),
          .is_noisy = f > noisy_above,
          .is_known = f > noisy_above || measured * f < 1 - measured};
}

}  // namespace tubal
