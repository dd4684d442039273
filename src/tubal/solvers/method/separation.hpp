#pragma once

#include <array>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/method/result.hpp"

// How every separation ends. Each function is collective.

namespace tubal {

/// With the model in result.x, counts the entries for which is_outlier(i, j, k, residual), and
/// gives the rest back unless the options denoise. The residual is then that of the inliers.
template <class Test>
void conclude_separation(const Objective& completion, Result& result, Test is_outlier) {
  const Tensor data = completion.observed_entries()->data();
  const double* given = data.local().data();
  double* x = result.x.local().data();
  std::array<double, 3> sums{};
  auto& [outliers, misfit, size] = sums;
  data.for_each([&](Index i, Index j, Index k) {
    const double value = *given++;
    double& model = *x++;
    if (std::isnan(value)) return;
    if (is_outlier(i, j, k, value - model)) {
      sums[0] += 1;
      return;
    }
    sums[1] += (value - model) * (value - model);
    sums[2] += value * value;
    if (!result.options.denoises) model = value;
  });
  data.grid().all().sum(sums);
  result.findings.outlier_share = outliers / static_cast<double>(completion.terms());
  result.residual = size > 0 ? std::sqrt(misfit / size) : 0;
}

/// Sets others["outliers"] to the data less the result. Outliers are the exception, so it throws
/// InputError if they are most entries. rpca, a baseline, gives its optimum whatever that is.
inline void record_outliers(Objective& completion, Result& result) {
  if (result.findings.outlier_share > 0.5) {
    const std::string finding =
        "most entries would count as outliers, so the model does not fit the data";
    if (result.options.method != Method::rpca)
      throw InputError(finding +
                       "; try a lower `sensitivity`, or leave `method` and `rank` at auto");
    result.findings.warnings.push_back(finding);
  }
  Tensor outliers = completion.observed_entries()->data();
  add_scaled(outliers, -1, result.x);
  result.others.insert_or_assign("outliers", std::move(outliers));
}

}  // namespace tubal
