#include "tubal/solvers/ensemble/blend_methods.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/threads.hpp"
#include "tubal/solvers/ensemble/blend.hpp"
#include "tubal/solvers/method/run.hpp"
#include "tubal/solvers/variables/bounds.hpp"
#include "tubal/validation/sample.hpp"

namespace tubal {
namespace {

MemoryNeed blend_memory(const ProblemOutline& problem, const SolverOptions& options) {
  const double share = sizes_of(problem, options).tensor_bytes();
  const Index numbers = parts(problem.field) * problem.shape.size();
  const auto size = static_cast<double>(numbers);
  // In floats: y, the membrane, the start, the plate and the sum, and three more to denoise. At the
  // end the result, in doubles and twice more while it is permuted, replaces all but two.
  const double arrays = options.denoises ? 4.5 : 4;
  // The largest tile is one of low rank, with six arrays of its size; validation has one for each
  // variant of each filler, and a few more, and fetches them all again to weigh them.
  const double tile =
      std::min(size, (wants_whole_slices(options.method) ? 8.0 : 1.0) * most_tile_entries);
  const Index sample = options.recipe.empty() ? most_sample_entries(numbers) : 0;
  const double tiles =
      TaskScheduler::bytes(2 * tile, 2 * size / problem.grid.all().size()) +
      6 * sizeof(float) * tile * thread_count() +
      (options.method == Method::blend ? 48 : 24) * sizeof(float) * static_cast<double>(sample);
  const double basis = options.transform == Transform::Kind::dct
                           ? 0
                           : 12 * std::pow(parts(problem.field) * problem.shape.n3, 2);
  MemoryNeed need(arrays * share + basis);
  need.peak += tiles;
  return need;
}

}  // namespace

const MethodDescriptor blend_method{
    .name = "blend",
    .summary = "the mix of the fillers below that predicts held-out entries best",
    .needs = ProblemForm::entries,
    .transform = Transform::Kind::dct,
    .takes_complex = true,
    .keeps_bounds = true,
    .memory = blend_memory,
    .make = make_solver<Blend>,
    .finish = keep_within_bounds};

const MethodDescriptor* filler_method(Method method) {
  static const std::map<Method, MethodDescriptor> rows = [] {
    std::map<Method, MethodDescriptor> made;
    for (const Filler& filler : all_fillers()) {
      MethodDescriptor& row = made[filler.method] = blend_method;
      row.name = filler.name;
      row.summary = filler.summary;
    }
    return made;
  }();
  return rows.contains(method) ? &rows.at(method) : nullptr;
}

Result fill_quickly(Objective& completion, SolverOptions options) {
  options.method = Method::blend;
  options.effort = Effort::quick;
  Result result = run_method(blend_method, completion,
                             resolve_for(blend_method, outline_of(completion), options));
  keep_within_bounds(completion, result);
  return result;
}

}  // namespace tubal
