#include "tubal/algebra/stack.hpp"

#include <algorithm>
#include <cmath>

#include "tubal/core/threads.hpp"

namespace tubal {

void for_each_of(const std::vector<Index>& slices, FunctionRef<void(Index)> body) {
  parallel_for(std::ssize(slices), [&](Index at) { body(slices[at]); });
}

Stack make_factor(const Space& space, const Side& side, Index width) {
  Stack factor;
  reshape(space, side, factor, [&](Index /*slice*/) { return width; });
  return factor;
}

void reshape(const Space& space, const Side& side, Stack& factor, FunctionRef<Index(Index)> width) {
  factor.resize(space.slice_count());
  parallel_for(space.slice_count(), [&](Index k) {
    factor[k].resize(space.slices()[k].field, side.held_rows(k).size(), width(k));
  });
}

void add_random_column(View factor, Index slice, Index column, const Side& side,
                       const Random& random, double length) {
  const Index numbers = parts(factor.field);
  const double size = length * std::sqrt(3.0 / static_cast<double>(numbers * side.length));
  const std::uint64_t key = random.bits((slice << 32) + column)[0];
  auto counter = static_cast<std::uint64_t>(numbers * side.held_rows(slice).begin);
  for (double& value : factor.column(column)) {
    const auto bits = static_cast<std::int64_t>(mix(key + 0x9e3779b97f4a7c15U * counter++));
    value += size * 0x1p-63 * static_cast<double>(bits);
  }
}

void multiply_adjoint(const Side& side, Stack& c, const Stack& a, const Stack& b) {
  c.resize(a.size());
  for_each_of(side.slices, [&](Index k) { multiply(c[k], adjoint(a[k]), b[k]); });
}

void multiply_add(const Side& side, Stack& c, double alpha, const Stack& a, const Stack& b) {
  for_each_of(side.slices, [&](Index k) { multiply_add(c[k], alpha, a[k], b[k]); });
}

void join(Stack& c, const Stack& a, const Stack& b) {
  c.resize(a.size());
  parallel_for(std::ssize(a), [&](Index k) { join(c[k], a[k], b[k]); });
}

double dot(const Stack& a, const Stack& b) {
  return parallel_sum(std::ssize(a), [&](Index k) { return dot(a[k].values(), b[k].values()); });
}

void combine(double a, const Stack& x, double b, Stack& y) {
  parallel_for(std::ssize(x), [&](Index k) { combine(a, x[k].values(), b, y[k].values()); });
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
