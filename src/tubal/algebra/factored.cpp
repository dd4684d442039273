#include "tubal/algebra/factored.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "tubal/algebra/owners.hpp"
#include "tubal/core/threads.hpp"

namespace tubal {

Factored::Factored(const Space& space)
    : u(make_factor(space, space.left(), 0)),
      s(space.slice_count()),
      v(make_factor(space, space.right(), 0)) {}

Index Factored::rank() const {
  Index largest = 0;
  for (const std::vector<double>& values : s) largest = std::max(largest, std::ssize(values));
  return largest;
}

double Factored::norm() const {
  double sum = 0;
  // Not `dot`, whose rounding follows the node's vector width: every process must find the same
  // norm, since it decides when all stop.
  for (const std::vector<double>& values : s) {
    for (const double value : values) sum += value * value;
  }
  return std::sqrt(sum);
}

double Factored::strength(Index slice, Index triplet) const {
  return s[slice][triplet] / std::sqrt(static_cast<double>(parts(u[slice].field())));
}

double Factored::weakest() const {
  double least = std::numeric_limits<double>::infinity();
  for (Index k = 0; k < std::ssize(s); ++k) {
    if (rank(k) > 0) least = std::min(least, strength(k, rank(k) - 1));
  }
  return least;
}

Index Factored::degrees_of_freedom(const Shape& shape) const {
  Index count = 0;
  for (Index k = 0; k < std::ssize(s); ++k) {
    count += parts(u[k].field()) * rank(k) * (shape.n1 + shape.n2 - rank(k));
  }
  return count;
}

std::vector<Index> Factored::significant_ranks(double tolerance) const {
  double largest = 0;
  for (const std::vector<double>& values : s) {
    for (const double value : values) largest = std::max(largest, value);
  }
  std::vector<Index> ranks;
  for (const std::vector<double>& values : s) {
    ranks.push_back(
        std::ranges::count_if(values, [&](double x) { return x > tolerance * largest; }));
  }
  return ranks;
}

void Factored::truncate(Index slice, Index kept) {
  u[slice].set_columns(kept);
  s[slice].resize(kept);
  v[slice].set_columns(kept);
}

void Factored::assign_leading(const Factored& from, Index slice, Index kept) {
  u[slice].assign(from.u[slice].columns({0, kept}));
  s[slice].assign(from.s[slice].begin(), from.s[slice].begin() + kept);
  v[slice].assign(from.v[slice].columns({0, kept}));
}

void archive(Archive& to, const std::string& name, const Space& space, Factored& x) {
  archive(to, name + ".u", space, space.left(), x.u);
  archive(to, name + ".s", x.s);
  archive(to, name + ".v", space, space.right(), x.v);
}

double Difference::measure(const Space& space, const Factored& a, const Factored& b) {
  across_.resize(b.v.size());
  along_.resize(a.u.size());
  parallel_for(space.slice_count(), [&](Index k) {
    across_[k].assign(b.v[k]);
    scale_columns(across_[k], b.s[k]);
    along_[k].assign(a.u[k]);
    scale_columns(along_[k], a.s[k]);
  });
  multiply_adjoint(space.right(), overlap_, a.v, across_);
  sum_over_team(space.right(), {&overlap_});
  multiply_add(space.right(), across_, -1, a.v, overlap_);
  for (const Index k : space.left().slices)
    overlap_[k].resize(space.slices()[k].field, a.rank(k), b.rank(k));
  send_from_owners(space.left(), {&overlap_});
  for_each_of(space.left().slices,
              [&](Index k) { multiply_add(along_[k], 1, b.u[k], adjoint(overlap_[k]), -1); });
  return std::sqrt(space.all().sum(dot(along_, along_) + dot(across_, across_)));
}

void Difference::factors(const Factored& a, const Factored& b, Stack& left, Stack& right) const {
  join(left, along_, b.u);
  join(right, a.v, across_);
}

}  // namespace tubal
