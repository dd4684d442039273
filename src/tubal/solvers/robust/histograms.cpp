#include "tubal/solvers/robust/histograms.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace tubal {
namespace {

// A jump is longer than so many times the expected stretch, plus so many standard errors. Lower
// factors catch smaller outliers, and the largest values of skewed variables with them. In a heavy
// tail those are much of the total, so it gets more standard errors.
constexpr double stretch_factor = 2;
constexpr double standard_errors = 5;
// However heavy the tail, a size that is so many times the expected one is no part of it.
constexpr double gross_factor = 300;
// About the index of a Gaussian's tail. Ties among rounded values would give less.
constexpr double least_tail_index = 0.15;

}  // namespace

void Histograms::sum(const Communicator& all) {
  all.sum(counts_);
  for (auto top = counts_.rbegin(); top != counts_.rend(); top += bins)
    std::partial_sum(top, top + bins, top);
}

double Histograms::size_at(Index variable, double rank) const {
  const auto own = counts_.begin() + variable * bins;
  const Index above =
      std::partition_point(own, own + bins, [&](double count) { return count >= rank; }) - own;
  return std::bit_cast<double>((first_bin + above) << bin_bits);
}

std::optional<double> find_tail_jump(const Histograms& sizes, Index variable, double resolution,
                                     double sensitivity) {
  const double count = sizes.count(variable);
  const auto size = [&](double rank) { return sizes.size_at(variable, rank) + resolution; };
  const auto spacing = [](double outer, double inner) {
    return std::log((inner - 0.5) / (outer - 0.5));
  };
  std::optional<double> fence;
  for (double outer = 1; outer < count / 2; outer = std::ceil(1.1 * outer)) {
    for (const double width : {1.2, 2.0, 4.0}) {
      const double inner = std::ceil(width * outer);
      const double base = std::min(std::max(8 * inner, 24.0), std::floor(0.75 * count));
      if (base < 1.4 * inner + 3) continue;
      const double index =
          std::max(least_tail_index,
                   std::log((size(inner) + resolution) / size(base)) / spacing(inner, base));
      const double error = std::sqrt(1 / (outer - 0.5) - 1 / (inner - 0.5));
      const double expected = spacing(outer, inner);
      const double chance = (stretch_factor - 1) * expected + standard_errors * (1 + index) * error;
      const double allowed =
          index * expected + std::min(index * chance / sensitivity, std::log(gross_factor));
      if (std::log(size(outer) / (size(inner) + resolution)) <= allowed) continue;
      const double end = size(inner) * std::exp(index * expected);
      fence = std::min(fence.value_or(end), end);
    }
  }
  return fence;
}

}  // namespace tubal
