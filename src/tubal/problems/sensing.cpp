#include "tubal/problems/sensing.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/linalg/matrix.hpp"
#include "tubal/operators/dense_operator.hpp"
#include "tubal/problems/own_draws.hpp"
#include "tubal/problems/problems.hpp"

namespace tubal {

std::unique_ptr<Objective> make_sensing(const Grid& grid, Shape shape, Buffer rows,
                                        std::span<const double> measurements) {
  const Range mine = split({0, std::ssize(measurements)}, grid.all().size(), grid.all().process());
  return make_sensing(grid, shape, std::move(rows), measurements.subspan(mine.begin, mine.size()),
                      std::ssize(measurements));
}

std::unique_ptr<Objective> make_sensing(const Grid& grid, Shape shape, Buffer rows,
                                        std::span<const double> own_measurements, Index count) {
  return std::make_unique<Sensing>(
      std::make_unique<DenseOperator>(grid, shape, count, std::move(rows)),
      std::vector(own_measurements.begin(), own_measurements.end()));
}

std::unique_ptr<Objective> make_sensing(std::unique_ptr<LinearOperator> map,
                                        std::span<const double> own_measurements) {
  require_adjoint(*map);
  return std::make_unique<Sensing>(std::move(map),
                                   std::vector(own_measurements.begin(), own_measurements.end()));
}

Sensing::Sensing(std::unique_ptr<LinearOperator> map, std::vector<double> y)
    : Objective(map->grid(), map->shape(), map->field()),
      map_(std::move(map)),
      y_(std::move(y)),
      scratch_(y_.size()) {
  if (map_->measurements() == 0) throw InputError("there are no measurements");
  grid().all().agree([&] {
    if (std::ssize(y_) != map_->value_count())
      throw InputError("each process must give one measurement for each of its rows");
  });
  release();
}

double Sensing::evaluate(const Tensor& x, Tensor& gradient) {
  return map_->misfit(x, y_, weights_, gradient);
}

double Sensing::curvature(const Tensor& /*x*/, const Tensor& direction) {
  map_->apply(direction, scratch_);
  double sum = 0;
  const Index each = parts(field());
  for (Index j = 0; j < std::ssize(weights_); ++j) {
    for (Index at = each * j; at < each * (j + 1); ++at)
      sum += weights_[j] * scratch_[at] * scratch_[at];
  }
  return grid().all().sum(sum);
}

double Sensing::evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) {
  std::ranges::fill(scratch_, 0.0);
  for_each_own_draw(map_->owned(), batch,
                    [&](Index place, double weight) { scratch_[place] += weight; });
  return map_->misfit(x, y_, std::span(scratch_).first(weights_.size()), gradient);
}

Index Sensing::hold_out(double share, std::uint64_t seed) {
  release();
  const Random random(seed, Stream::hold_out);
  for (std::size_t j = 0; j < weights_.size(); ++j) {
    if (random.uniform(map_->owned()[j]) < share) weights_[j] = 0;
  }
  return grid().all().sum_count(std::ranges::count(weights_, 0.0));
}

double Sensing::held_out_error(const Tensor& x) {
  map_->apply(x, scratch_);
  std::array<double, 2> squares{};
  for (std::size_t j = 0; j < y_.size(); ++j) {
    if (weights_[j / parts(field())] != 0) continue;
    squares[0] += std::pow(scratch_[j] - y_[j], 2);
    squares[1] += y_[j] * y_[j];
  }
  grid().all().sum(squares);
  return std::sqrt(squares[1] > 0 ? squares[0] / squares[1] : squares[0]);
}

double Sensing::held_out_size() const {
  std::array<double, 2> sums{};
  for (std::size_t j = 0; j < y_.size(); ++j) {
    if (weights_[j / parts(field())] != 0) continue;
    sums[0] += y_[j] * y_[j];
    sums[1] += 1;
  }
  grid().all().sum(sums);
  return sums[1] > 0 ? std::sqrt(sums[0] / sums[1]) : 0;
}

double Sensing::relative_deviation() {
  Tensor ones(grid(), shape(), field());
  std::ranges::fill(ones.part(0), 1.0);
  map_->apply(ones, scratch_);
  std::array sums{dot(scratch_, y_), dot(scratch_, scratch_), dot(y_, y_)};
  grid().all().sum(sums);
  if (sums[1] == 0 || sums[2] == 0) return 1;
  combine(1, y_, -sums[0] / sums[1], scratch_);
  return std::sqrt(grid().all().sum(dot(scratch_, scratch_)) / sums[2]);
}

void Sensing::release() {
  weights_.assign(map_->owned().size(), 1 / static_cast<double>(map_->measurements()));
}

}  // namespace tubal
