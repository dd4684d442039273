#include "tubal/validation/ensemble_weights.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

namespace tubal {
namespace {

constexpr int most_mixing_steps = 2000;

double product_with(const std::vector<double>& row, const std::vector<double>& weights) {
  return std::inner_product(row.begin(), row.end(), weights.begin(), 0.0);
}

}  // namespace

double mixed_error(const ErrorProducts& products, const std::vector<double>& weights) {
  double error = 0;
  for (std::size_t a = 0; a < weights.size(); ++a)
    error += weights[a] * product_with(products[a], weights);
  return std::max(error, 0.0);
}

// From the best single candidate, each step moves weight from the candidate of steepest slope to
// that of least, as far as is best.
std::vector<double> best_weights(const ErrorProducts& products, const std::vector<bool>& allowed) {
  std::vector<std::size_t> open;
  for (std::size_t a = 0; a < allowed.size(); ++a) {
    if (allowed[a]) open.push_back(a);
  }
  std::vector<double> weights(allowed.size());
  weights[std::ranges::min(open, {}, [&](std::size_t a) { return products[a][a]; })] = 1;
  for (int step = 0; step < most_mixing_steps; ++step) {
    const auto slope = [&](std::size_t a) { return product_with(products[a], weights); };
    const std::size_t to = std::ranges::min(open, {}, slope);
    const std::size_t from = std::ranges::max(
        open, {}, [&](std::size_t a) { return weights[a] > 0 ? slope(a) : -HUGE_VAL; });
    const double curvature = products[to][to] - 2 * products[to][from] + products[from][from];
    const double moved =
        curvature > 0 ? std::min(weights[from], (slope(from) - slope(to)) / curvature) : 0;
    if (moved <= 0 || (moved < 1e-6 && moved < weights[from])) break;
    weights[from] -= moved;
    weights[to] += moved;
  }
  return weights;
}

std::vector<double> worthwhile_weights(const ErrorProducts& products,
                                       const std::vector<double>& penalties) {
  std::vector<bool> allowed(penalties.size());
  for (std::size_t which = 0; which < penalties.size(); ++which)
    allowed[which] = std::isfinite(penalties[which]);
  std::vector<double> weights = best_weights(products, allowed);
  for (;;) {
    // The candidate that falls furthest short of its cost penalty goes first.
    const double error = mixed_error(products, weights);
    std::optional<std::size_t> worst;
    double shortfall = 0;
    for (std::size_t a = 0; a < weights.size(); ++a) allowed[a] = weights[a] > 0;
    for (std::size_t a = 0; a < weights.size() && std::ranges::count(allowed, true) > 1; ++a) {
      if (!allowed[a]) continue;
      allowed[a] = false;
      const double gain = mixed_error(products, best_weights(products, allowed)) - error;
      allowed[a] = true;
      if (penalties[a] * error - gain < shortfall) continue;
      shortfall = penalties[a] * error - gain;
      worst = a;
    }
    if (!worst) break;
    allowed[*worst] = false;
    weights = best_weights(products, allowed);
  }
  round_to_hundredths(weights);
  return weights;
}

void round_to_hundredths(std::vector<double>& weights) {
  double& largest = *std::ranges::max_element(weights);
  for (double& weight : weights) weight = std::round(100 * weight);
  largest += 100 - std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= 100;
}

}  // namespace tubal
