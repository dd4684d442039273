#include "tubal/tensor/space.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

/// Calls pair(position in the tiled block, row, column, part) for each number of a slice.
template <class Pair>
void pair_entries(const Tiling& tiling, const Slice& slice, Pair pair) {
  for (Index strip = 0; strip < tiling.strips(); ++strip) {
    const Range rows = tiling.band_rows(strip / tiling.columns);
    const Index column = strip % tiling.columns;
    for (Index part = 0; part < parts(slice.field); ++part) {
      const Index first = strip * tiling.stride + (slice.plane + part) * tiling.height;
      for (Index i = 0; i < rows.size(); ++i) pair(first + i, rows.begin + i, column, part);
    }
  }
}

}  // namespace

Space::Space(const Grid& grid, Shape shape, const Transform& transform, Field field)
    : sizes_(grid, shape, transform, field),
      transform_(transform, tiling(), field),
      left_(left_side(grid, shape, slices())),
      right_(right_side(grid, shape, slices())),
      tubes_(tiling()),
      coefficients_(tiling()) {
  for (const Index k : left_.slices) {
    if (left_.owners[k].in_team == left_.team.process()) owned_.push_back(k);
  }
}

void Space::forward_strip(const Tensor& x, Index strip, double* coefficients) const {
  double* tubes = tubes_.mine().data();
  tiling().read_strip(x.local().data(), strip, tubes);
  transform_.forward(tubes, coefficients);
}

void Space::inverse_strip(double* coefficients, Index strip, Tensor& x) const {
  double* tubes = tubes_.mine().data();
  transform_.inverse(coefficients, tubes);
  tiling().write_strip(tubes, strip, x.local().data());
}

void Space::forward(const Tensor& x, Spectrum& coefficients) const {
  parallel_for(tiling().strips(),
               [&](Index strip) { forward_strip(x, strip, coefficients.strip(strip).data()); });
}

void Space::inverse(const Spectrum& coefficients, Tensor& x) const {
  parallel_for(tiling().strips(), [&](Index strip) {
    std::ranges::copy(coefficients.strip(strip), coefficients_.mine().begin());
    inverse_strip(coefficients_.mine().data(), strip, x);
  });
}

void Spectrum::get(const Slice& slice, View block) const {
  const double* tiled = values().data();
  pair_entries(tiling(), slice,
               [&](Index at, Index i, Index j, Index part) { block.at(i, j)[part] = tiled[at]; });
}

void Spectrum::set(const Slice& slice, ConstView block) {
  double* tiled = values().data();
  pair_entries(tiling(), slice,
               [&](Index at, Index i, Index j, Index part) { tiled[at] = block.at(i, j)[part]; });
}

void archive(Archive& to, const std::string& name, Tensor& x) {
  to.block(name, {x.shape().n1, x.shape().n2, x.planes()}, x.box(), x.local());
}

void archive(Archive& to, const std::string& name, const Space& space, Spectrum& x) {
  Tensor planes = space.zeros();
  x.copy_planes(planes);
  archive(to, name, planes);
  if (to.restoring()) x.assign_planes(planes);
}

std::vector<double> plane_energies(const Space& space, const Tensor& x) {
  const Tiling& tiling = space.tiling();
  Matrix coefficients(Field::real, tiling.height, tiling.planes);
  std::vector<double> energies(tiling.planes);
  for (Index strip = 0; strip < tiling.strips(); ++strip) {
    space.forward_strip(x, strip, coefficients.values().data());
    for (Index k = 0; k < tiling.planes; ++k)
      energies[k] += dot(coefficients.view().column(k), coefficients.view().column(k));
  }
  space.all().sum(energies);
  return energies;
}

}  // namespace tubal
