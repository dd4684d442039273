#include "tubal/solvers/variables/bounds.hpp"

#include <algorithm>

#include "tubal/problems/observed_entries.hpp"
#include "tubal/solvers/variables/variables.hpp"

namespace tubal {

void keep_within_bounds(Objective& completion, Result& result) {
  if (completion.field() == Field::complex) return;
  const SolverOptions& options = result.options;
  const Variables variables{extents_of(completion.shape(), options), options.variable_axis};
  const Tensor data = completion.observed_entries()->data();
  std::vector<double> is_signed(variables.count());
  variables.for_each_entry(data, [&](Index variable, Index at) {
    if (data.local()[at] < 0) is_signed[variable] = 1;
  });
  completion.grid().all().max(is_signed);
  result.findings.assumed_non_negative = !options.bounds && std::ranges::min(is_signed) == 0;

  variables.for_each_entry(data, [&](Index variable, Index at) {
    const Bounds bounds =
        options.bounds.value_or(is_signed[variable] != 0 ? Bounds{} : Bounds{.low = 0});
    double& value = result.x.local()[at];
    if (value != data.local()[at]) value = std::clamp(value, bounds.low, bounds.high);
  });
}

}  // namespace tubal
