#include "tubal/operators/dense_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/matrix.hpp"

namespace tubal {
namespace {

constexpr Index row_group = 4;
using RowGroup = std::array<const double*, row_group>;
using GroupValues = std::array<double, row_group>;

/// Returns the products of the `next` rows with x, and meanwhile adds multiples of the `last` rows,
/// which are still in cache, to the total. The stream from memory thus never pauses.
TUBAL_VECTORISED GroupValues multiply_and_add(RowGroup next, const double* x, RowGroup last,
                                              GroupValues factors, std::span<double> total) {
  double first = 0;
  double second = 0;
  double third = 0;
  double fourth = 0;
#pragma omp simd reduction(+ : first, second, third, fourth)
  for (std::size_t i = 0; i < total.size(); ++i) {
    first += next[0][i] * x[i];
    second += next[1][i] * x[i];
    third += next[2][i] * x[i];
    fourth += next[3][i] * x[i];
    total[i] += factors[0] * last[0][i] + factors[1] * last[1][i] + factors[2] * last[2][i] +
                factors[3] * last[3][i];
  }
  return {first, second, third, fourth};
}

Range my_rows(const Communicator& all, Index measurements) {
  return split({0, measurements}, all.size(), all.process());
}

}  // namespace

DenseOperator::DenseOperator(const Grid& grid, Shape shape, Index measurements, Buffer rows)
    : LinearOperator(grid, shape, measurements),
      all_(grid.all()),
      size_(shape.size()),
      rows_(std::move(rows)),
      whole_(Placement::column_major(whole_box({shape.n1, shape.n2, shape.n3}))),
      mine_(Placement::column_major(grid.box({shape.n1, shape.n2, shape.n3}))),
      replicate_(all_, mine_, whole_),
      x_(size_) {
  all_.agree([&] {
    if (std::ssize(rows_) != value_count() * size_) {
      throw InputError(fmt::format("the sensing matrix must be {}x{}", measurements, size_));
    }
    const auto bad = std::ranges::find_if_not(rows_, [](double a) { return std::isfinite(a); });
    if (bad == rows_.end()) return;
    const Index at = bad - rows_.begin();
    throw InputError(fmt::format("the sensing matrix has {} in row {}, column {} (counting from 1)",
                                 std::isnan(*bad) ? "a NaN" : "an infinity",
                                 owned()[at / size_] + 1, at % size_ + 1));
  });
}

void DenseOperator::apply(const Tensor& x, std::span<double> values) {
  replicate_.forward(x.local().data(), x_.data());
  parallel_for(value_count(), [&](Index j) { values[j] = dot(row(j), x_); });
}

void DenseOperator::clear_totals() {
  totals_.resize(thread_count());
  parallel_for(thread_count(), [&](Index thread) { totals_[thread].assign(size_ + 1, 0.0); });
}

double DenseOperator::collect(Tensor& x) {
  Buffer& total = totals_[0];
  for (std::size_t other = 1; other < totals_.size(); ++other) combine(1, totals_[other], 1, total);
  all_.sum(total);
  copy_overlap(whole_, total.data(), mine_, x.local().data());
  return total.back();
}

void DenseOperator::adjoint(std::span<const double> values, Tensor& x) {
  clear_totals();
  parallel_for(value_count(), [&](Index j) {
    combine(values[j], row(j), 1, std::span(totals_[thread_index()]).first(size_));
  });
  collect(x);
}

double DenseOperator::misfit(const Tensor& x, std::span<const double> y,
                             std::span<const double> weights, Tensor& gradient) {
  replicate_.forward(x.local().data(), x_.data());
  clear_totals();
  weighted_.clear();
  for (Index j = 0; j < value_count(); ++j) {
    if (weights[j] != 0) weighted_.push_back(j);
  }
  parallel_for(std::ssize(totals_), [&](Index thread) {
    Buffer& total = totals_[thread];
    const Range mine = split({0, std::ssize(weighted_)}, std::ssize(totals_), thread);
    RowGroup last{};
    last.fill(x_.data());  // stands in for absent rows, with factor 0
    GroupValues factors{};
    for (Index first = mine.begin; first < mine.end + row_group; first += row_group) {
      const Index count = std::min(row_group, mine.end - first);
      RowGroup next = last;
      for (Index i = 0; i < count; ++i) next[i] = row(weighted_[first + i]).data();
      const GroupValues products =
          multiply_and_add(next, x_.data(), last, factors, std::span(total).first(size_));
      last = next;
      factors.fill(0);
      for (Index i = 0; i < count; ++i) {
        const Index j = weighted_[first + i];
        factors[i] = weights[j] * (products[i] - y[j]);
        total.back() += factors[i] * (products[i] - y[j]) / 2;
      }
    }
  });
  return collect(gradient);
}

std::vector<double> DenseOperator::squared_row_norms() {
  std::vector<double> norms(measurements());
  parallel_for(value_count(), [&](Index j) { norms[owned()[j]] = dot(row(j), row(j)); });
  all_.sum(norms);
  return norms;
}

double dense_operator_bytes(const Communicator& all, Shape shape, Index measurements) {
  // Beside its rows: vec(X), twice more while it travels, and each thread's total.
  const auto rows = static_cast<double>(my_rows(all, measurements).size() + 3 + thread_count());
  return 8 * rows * static_cast<double>(shape.size());
}

Buffer random_rows(const Communicator& all, Shape shape, Index measurements, Ensemble ensemble,
                   double variance, std::uint64_t seed) {
  const Range mine = my_rows(all, measurements);
  const Index size = shape.size();
  const double deviation = std::sqrt(variance);
  Buffer rows(mine.size() * size);
  parallel_for(mine.size(), [&](Index local) {
    const Random random(seed, Stream::matrix, mine.begin + local);
    const std::span row = std::span(rows).subspan(local * size, size);
    if (ensemble == Ensemble::gaussian) random.fill_normal(row);
    for (Index i = 0; i < size; ++i) {
      row[i] = deviation * (ensemble == Ensemble::gaussian ? row[i] : random.sign(i));
    }
  });
  return rows;
}

}  // namespace tubal
