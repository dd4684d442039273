#pragma once

#include <vector>

namespace tubal {

/// products[a][b] is the mean product of two candidates' errors on held-out entries.
using ErrorProducts = std::vector<std::vector<double>>;

/// The mean squared error of a mix.
double mixed_error(const ErrorProducts& products, const std::vector<double>& weights);

/// The weights, not negative and with sum 1, whose mix has the least error.
std::vector<double> best_weights(const ErrorProducts& products, const std::vector<bool>& allowed);

/// The same, but a candidate is dropped unless the error would rise without it by at least the
/// share `penalties` gives for it. An infinite penalty bars one. The weights are whole hundredths.
std::vector<double> worthwhile_weights(const ErrorProducts& products,
                                       const std::vector<double>& penalties);

/// Rounds weights to hundredths that still sum to 1.
void round_to_hundredths(std::vector<double>& weights);

}  // namespace tubal
