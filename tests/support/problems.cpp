#include "support/problems.hpp"

#include "tubal/operators/dense_operator.hpp"
#include "tubal/operators/fast_operator.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/problems/sensing.hpp"

namespace tubal::test {

std::unique_ptr<LinearOperator> operator_for(Kind kind, const Tensor& truth, double rate) {
  const Shape shape = truth.shape();
  const auto count = static_cast<Index>(rate * static_cast<double>(shape.size()));
  if (kind == Kind::fast) return std::make_unique<FastOperator>(truth.grid(), shape, count, 3);
  const Ensemble ensemble = kind == Kind::gaussian ? Ensemble::gaussian : Ensemble::rademacher;
  return std::make_unique<DenseOperator>(
      truth.grid(), shape, count, random_rows(truth.grid().all(), shape, count, ensemble, 1, 3));
}

std::unique_ptr<Objective> problem_for(Kind kind, const Tensor& truth, double rate, double noise) {
  if (kind == Kind::completion) {
    Tensor data = truth;
    add_noise(data, noise, 4);
    keep_random_entries(data, rate, 3);
    return make_completion(data);
  }
  std::unique_ptr<LinearOperator> map = operator_for(kind, truth, rate);
  std::vector<double> y(map->owned().size());
  map->apply(truth, y);
  add_noise(truth.grid().all(), y, map->owned(), noise, 4);
  return std::make_unique<Sensing>(std::move(map), std::move(y));
}

std::unique_ptr<Objective> with_hole(Tensor truth, Index side) {
  cut_hole(truth, side, side);
  return make_completion(truth);
}

}  // namespace tubal::test
