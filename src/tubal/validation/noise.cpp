#include "tubal/validation/noise.hpp"

#include <bit>
#include <numeric>

namespace tubal {
namespace {

// The median residual is that of the plain parts of the data, where a prediction's own error is a
// third of the noise's variance. 0.4549 is the median of a squared Gaussian.
constexpr double noise_over_median = 0.75 / 0.4549;
// A bin holds the floats that share their exponent and this many leading bits.
constexpr unsigned bin_shift = 23 - 5;

struct Variances {
  double noise;
  double residual;
};

/// It goes by counts, whose sums are exact.
Variances variances_of(const FloatArray& y, const FloatArray& predictions) {
  std::vector<double> counts((std::bit_cast<std::uint32_t>(idle_gap) >> bin_shift) + 1);
  for (Index at = 0; at < y.local.size(); ++at) {
    if (is_known(y.local[at]))
      ++counts[std::bit_cast<std::uint32_t>(std::abs(y.local[at] - predictions.local[at])) >>
               bin_shift];
  }
  y.grid.all().sum(counts);
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  double below = 0;
  double median = 0;
  double mean = 0;
  for (std::uint32_t bin = 0; bin + 1 < counts.size(); below += counts[bin++]) {
    const double residual = std::bit_cast<float>(bin << bin_shift);
    if (below < total / 2) median = residual * residual;
    mean += counts[bin] / total * residual * residual;
  }
  return {std::min(mean, noise_over_median * median), mean};
}

}  // namespace

double denoise(const FloatArray& y, const FloatArray& predictions, FloatArray& x) {
  const auto [noise, residual] = variances_of(y, predictions);
  const double share = static_cast<float>(residual > 0 ? noise / residual : 0);
  for (Index at = 0; at < x.local.size(); ++at) {
    if (is_known(y.local[at]))
      x.local[at] = static_cast<float>(y.local[at] + share * (predictions.local[at] - y.local[at]));
  }
  return std::sqrt(noise);
}

}  // namespace tubal
