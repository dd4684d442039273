// The fillers' parts, each against its definition.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/blocks.hpp"
#include "support/tensors.hpp"
#include "tubal/core/random.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/linalg/lapack.hpp"
#include "tubal/priors/multilevel.hpp"
#include "tubal/priors/patch_group.hpp"
#include "tubal/priors/shrinkage.hpp"

namespace tubal::test {
namespace {

/// a^-1 b through the SVD, in double precision.
Matrix solved(const Matrix& a, const Matrix& b) {
  Svd factors;
  svd(a, factors);
  for (double& value : factors.s) value = 1 / value;
  scale_columns(factors.u, factors.s);
  Matrix middle;
  Matrix result;
  multiply(middle, adjoint(factors.u), b);
  multiply(result, adjoint(factors.vh), middle);
  return result;
}

}  // namespace

TEST_CASE("shrinkage follows its rule on the singular values, with or without a rank", "[priors]") {
  const auto [rows, columns] =
      GENERATE(std::pair<Index, Index>{9, 14}, std::pair<Index, Index>{13, 5});
  const std::optional<Index> rank = GENERATE(std::optional<Index>(), std::optional<Index>(2));
  Block x = noise_block({rows, columns, 1}, 1);
  Matrix exact(Field::real, rows, columns);
  std::ranges::copy(x.values, exact.values().begin());
  Svd factors;
  svd(exact, factors);
  for (Index j = 0; double& s : factors.s)
    s *= j++ < rank.value_or(rows) ? std::pow(s * s / (s * s + 4), 2) : 0;
  scale_columns(factors.u, factors.s);
  multiply(exact, factors.u, factors.vh);
  Shrinkage(rank).shrink_matrix(rows, columns, 2, x.values.data());
  for (Index at = 0; at < x.size(); ++at) CHECK(std::abs(x[at] - exact.values()[at]) < 1e-5);
}

TEST_CASE("a patch gets its conditional mean under the covariance of the others", "[priors]") {
  // With few known entries each patch has its own covariance, and with many they share one.
  const double share = GENERATE(0.15, 0.7);
  constexpr Index size = 24;
  constexpr Index members = 40;
  const Block x = noise_block({size * members + lane_count, 1, 1}, 1);
  Block y = noise_block(x.extents, 2);
  for (Index at = 0; at < y.size(); ++at)
    y[at] = Random(3, Stream::mask).uniform(at) < share ? y[at] : wanted_gap;
  std::vector<Index> offsets(size);
  std::iota(offsets.begin(), offsets.end(), 0);
  std::vector<Index> corners(members);
  for (Index member = 0; member < members; ++member) corners[member] = member * size;
  PatchGroup group(y, {offsets, size});
  group.gather(x, corners);
  Block sums(x.extents);
  Block weights(x.extents);
  const std::vector<Index> chosen{0, 7, 8};
  group.predict(chosen, 0.1F, sums, weights);

  Matrix centred(Field::real, size, members);
  std::vector<double> mean(size);
  for (Index at = 0; at < size * members; ++at)
    mean[at % size] += x[at] / static_cast<double>(members);
  for (Index at = 0; at < size * members; ++at) centred.values()[at] = x[at] - mean[at % size];
  const double noise =
      0.1 * members * std::sqrt(dot(centred.values(), centred.values()) / (size * members));
  for (const Index member : chosen) {
    Matrix others = centred;
    std::ranges::fill(others.view().column(member), 0.0);
    Matrix covariance;
    multiply(covariance, others, adjoint(others));
    Matrix system = covariance;
    Matrix side(Field::real, size, 1);
    for (Index i = 0; i < size; ++i) {
      const bool known = is_known(y[corners[member] + i]);
      for (Index j = 0; !known && j < size; ++j)
        *system.view().at(i, j) = *system.view().at(j, i) = 0;
      *system.view().at(i, i) += noise;
      side.values()[i] = known ? y[corners[member] + i] - mean[i] : 0;
    }
    Matrix expected;
    multiply(expected, covariance, solved(system, side));
    for (Index i = 0; i < size; ++i)
      CHECK(std::abs(sums[corners[member] + i] / weights[corners[member]] - mean[i] -
                     expected.values()[i]) < 1e-4);
  }
}

TEST_CASE("restriction is the transpose of refinement, which reproduces a line", "[priors]") {
  const Extents extents{GENERATE(2, 7, 8), 9, 6};
  const int axis = GENERATE(0, 1, 2);
  const Block fine = noise_block(extents, 1);
  const Block restricted = restrict_along(fine, axis);
  Block coarse = noise_block(restricted.extents, 2);
  CHECK(std::abs(dot(refine_along(coarse, axis, extents[axis]).values, fine.values) -
                 dot(coarse.values, restricted.values)) < 1e-4);
  const Lines from = coarse.lines(axis);
  for (Index at = 0; at < coarse.size(); ++at)
    coarse[at] = static_cast<float>(2 * (at / from.inner % from.length));
  const Block line = refine_along(coarse, axis, extents[axis]);
  for (Index at = 0; at < line.size(); ++at)
    CHECK(line[at] == static_cast<float>(at / from.inner % extents[axis]) + 1.5F);
}

}  // namespace tubal::test
