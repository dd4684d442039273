#include "tubal/tensor/tensor.hpp"

#include <cmath>

#include "tubal/core/error.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

void require_same_shape(const Tensor& a, const Tensor& b) {
  if (a.field() != b.field()) throw InputError("one tensor is real, and the other is complex");
  if (a.shape() == b.shape()) return;
  throw InputError("the shapes " + to_string(a.shape()) + " and " + to_string(b.shape()) +
                   " differ");
}

template <class Term>
double sum_over_entries(const Tensor& a, const Tensor& b, Term term) {
  require_same_shape(a, b);
  const double* x = a.local().data();
  const double* y = b.local().data();
  return a.grid().all().sum(sum_over_ranges(std::ssize(a.local()), [&](Range part) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = part.begin; i < part.end; ++i) sum += term(x[i], y[i]);
    return sum;
  }));
}

}  // namespace

Tensor::Tensor(Grid grid, Shape shape, Field field)
    : grid_(std::move(grid)),
      shape_(shape),
      field_(field),
      rows_(grid_.rows(shape.n1)),
      columns_(grid_.columns(shape.n2)) {
  count_entries({shape.n1, shape.n2, shape.n3, parts(field)});
  values_ = zeros_by_threads(rows_.size() * columns_.size() * planes());
}

Tensor Tensor::reinterpreted(Field field) && {
  if (planes() % parts(field) != 0) throw InputError("a complex tensor needs its planes in pairs");
  shape_.n3 = planes() / parts(field);
  field_ = field;
  return std::move(*this);
}

double inner_product(const Tensor& a, const Tensor& b) {
  return sum_over_entries(a, b, [](double x, double y) { return x * y; });
}

double norm(const Tensor& a) { return std::sqrt(inner_product(a, a)); }

double distance(const Tensor& a, const Tensor& b) {
  return std::sqrt(sum_over_entries(a, b, [](double x, double y) { return (x - y) * (x - y); }));
}

void add_scaled(Tensor& y, double factor, const Tensor& x) {
  require_same_shape(x, y);
  parallel_ranges(std::ssize(x.local()), [&](Range part) {
    for (Index i = part.begin; i < part.end; ++i) y.local()[i] += factor * x.local()[i];
  });
}

std::vector<double> replicate(const Tensor& x) {
  const Shape shape = x.shape();
  std::vector<double> whole(parts(x.field()) * shape.size());
  Redistribution(x.grid().all(), Placement::column_major(x.box()),
                 Placement::column_major(whole_box({shape.n1, shape.n2, x.planes()})))
      .forward(x.local().data(), whole.data());
  return whole;
}

Tensor permute_axes(const Tensor& x, const Extents& extents, const std::vector<int>& order) {
  const Placement old_place = Placement::column_major(x.grid().box(with_parts(extents, x.field())));
  Extents permuted;
  Placement have;
  for (const int axis : order) {
    permuted.push_back(extents.at(axis));
    have.box.push_back(old_place.box[axis]);
    have.strides.push_back(old_place.strides[axis]);
  }
  if (x.field() == Field::complex) {
    have.box.push_back(old_place.box.back());
    have.strides.push_back(old_place.strides.back());
  }
  Tensor result(x.grid(), fold(permuted), x.field());
  Redistribution(x.grid().all(), have,
                 Placement::column_major(x.grid().box(with_parts(permuted, x.field()))))
      .forward(x.local().data(), result.local().data());
  return result;
}

}  // namespace tubal
