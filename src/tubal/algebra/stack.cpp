#include "tubal/algebra/stack.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/threads.hpp"

namespace tubal {

Stack make_factor(const Space& space, const Side& side, Index width) {
  Stack factor;
  for (const Slice& slice : space.slices())
    factor.emplace_back(slice.field, side.own.size(), width);
  return factor;
}

void add_random_column(View factor, Index slice, Index column, const Side& side,
                       const Random& random, double length) {
  const Index numbers = parts(factor.field);
  const double size = length * std::sqrt(3.0 / static_cast<double>(numbers * side.length));
  const std::uint64_t key = random.bits((slice << 32) + column)[0];
  auto counter = static_cast<std::uint64_t>(numbers * side.own.begin);
  for (double& value : factor.column(column)) {
    const auto bits = static_cast<std::int64_t>(mix(key + 0x9e3779b97f4a7c15U * counter++));
    value += size * 0x1p-63 * static_cast<double>(bits);
  }
}

void multiply(Stack& c, const Stack& a, const Stack& b) {
  c.resize(a.size());
  parallel_for(std::ssize(a), [&](Index k) { multiply(c[k], a[k], b[k]); });
}

void multiply_adjoint(Stack& c, const Stack& a, const Stack& b) {
  c.resize(a.size());
  parallel_for(std::ssize(a), [&](Index k) { multiply(c[k], adjoint(a[k]), b[k]); });
}

void multiply_add(Stack& c, double alpha, const Stack& a, const Stack& b) {
  parallel_for(std::ssize(a), [&](Index k) { multiply_add(c[k], alpha, a[k], b[k]); });
}

void join(Stack& c, const Stack& a, const Stack& b) {
  c.resize(a.size());
  parallel_for(std::ssize(a), [&](Index k) {
    const Index first = a[k].columns();
    c[k].resize(a[k].field(), a[k].rows(), first + b[k].columns());
    copy(a[k], c[k].columns({0, first}));
    copy(b[k], c[k].columns({first, c[k].columns()}));
  });
}

double dot(const Stack& a, const Stack& b) {
  return parallel_sum(std::ssize(a), [&](Index k) { return dot(a[k].values(), b[k].values()); });
}

void combine(double a, const Stack& x, double b, Stack& y) {
  parallel_for(std::ssize(x), [&](Index k) { combine(a, x[k].values(), b, y[k].values()); });
}

void sum_over(const Communicator& all, std::initializer_list<Stack*> stacks,
              std::span<double> numbers) {
  if (all.size() == 1) return;
  const auto each_list = [&](auto visit) {
    visit(numbers);
    for (Stack* stack : stacks) {
      for (Matrix& matrix : *stack) visit(matrix.values());
    }
  };
  thread_local std::vector<double> message;
  message.clear();
  each_list(
      [&](std::span<double> list) { message.insert(message.end(), list.begin(), list.end()); });
  all.sum(message);
  auto next = message.begin();
  each_list([&](std::span<double> list) {
    std::copy_n(next, list.size(), list.begin());
    next += std::ssize(list);
  });
}

void to_planes(ConstView matrix, double* planes, Index plane_size) {
  for (Index part = 0; part < parts(matrix.field); ++part) {
    double* next = planes + part * plane_size;
    for (Index j = 0; j < matrix.columns; ++j) {
      for (Index i = 0; i < matrix.rows; ++i) *next++ = matrix.at(i, j)[part];
    }
  }
}

void from_planes(const double* planes, Index plane_size, View matrix) {
  for (Index part = 0; part < parts(matrix.field); ++part) {
    const double* next = planes + part * plane_size;
    for (Index j = 0; j < matrix.columns; ++j) {
      for (Index i = 0; i < matrix.rows; ++i) matrix.at(i, j)[part] = *next++;
    }
  }
}

void archive(Archive& to, const std::string& name, const Space& space, const Side& side,
             Stack& factor) {
  factor.resize(space.slice_count());
  std::vector<double> widths;
  for (const Matrix& matrix : factor) widths.push_back(static_cast<double>(matrix.columns()));
  to.list(name + ".widths", widths);

  const auto widest = static_cast<Index>(std::ranges::max(widths));
  const Index plane_size = side.own.size() * widest;
  Buffer planes(plane_size * space.shape().n3);
  for (Index k = 0; k < space.slice_count(); ++k) {
    const Slice& slice = space.slices()[k];
    factor[k].resize(slice.field, side.own.size(), static_cast<Index>(widths.at(k)));
    to_planes(factor[k], planes.data() + slice.plane * plane_size, plane_size);
  }
  to.block(name, {side.length, widest, space.shape().n3},
           {side.own, {0, widest}, {0, space.shape().n3}}, planes);
  for (Index k = 0; k < space.slice_count(); ++k) {
    from_planes(planes.data() + space.slices()[k].plane * plane_size, plane_size, factor[k]);
  }
}

void archive(Archive& to, const std::string& name, Values& values) {
  std::vector<double> flat;  // each list's length, then the list
  for (const std::vector<double>& list : values) {
    flat.push_back(static_cast<double>(list.size()));
    flat.insert(flat.end(), list.begin(), list.end());
  }
  to.list(name, flat);
  if (!to.restoring()) return;
  values.clear();
  for (auto next = flat.begin(); next < flat.end(); next += std::ssize(values.back())) {
    const auto length = static_cast<Index>(*next++);
    values.emplace_back(next, next + length);
  }
}

}  // namespace tubal
