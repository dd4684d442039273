#include "tubal/tensor/cosine_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "tubal/core/threads.hpp"

namespace tubal {

Frequencies::Frequencies(const Extents& extents, const std::vector<int>& axes)
    : rows(extents[0]), columns(extents[1]), tubes(fold(extents).n3) {
  for (const int axis : axes) {
    std::vector<double>& list = axis == 0 ? rows : axis == 1 ? columns : tubes;
    Index stride = 1;
    for (int inner = 2; inner < axis; ++inner) stride *= extents[inner];
    for (Index at = 0; at < std::ssize(list); ++at) {
      const double turn =
          static_cast<double>(at / stride % extents[axis]) / static_cast<double>(extents[axis]);
      list[at] += std::pow(2 * std::sin(std::numbers::pi * turn / 2), 2);
    }
  }
}

CosineBasis::Lines::Lines(Index count, const Extents& axes)
    : tiling_(count, 1, count_entries(axes)),
      transform_({Transform::Kind::dct, axes}, tiling_),
      in_(tiling_),
      out_(tiling_) {}

void CosineBasis::Lines::apply(double* matrix, Way way) {
  parallel_for(tiling_.strips(), [&](Index strip) {
    double* in = in_.mine().data();
    double* out = out_.mine().data();
    tiling_.read_strip(matrix, strip, in);
    way == Way::forward ? transform_.forward(in, out) : transform_.inverse(in, out);
    tiling_.write_strip(out, strip, matrix);
  });
}

CosineBasis::Pencils CosineBasis::make_pencils(const Grid& grid, Shape shape, int axis) {
  const Communicator& sharers = axis == 0 ? grid.column() : grid.row();
  const Extents extents{shape.n1, shape.n2, shape.n3};
  const Box mine = grid.box(extents);
  Placement pencils{mine, Extents(3)};
  pencils.box[axis] = {0, extents[axis]};
  pencils.box[1 - axis] = split(mine[1 - axis], sharers.size(), sharers.process());
  const Index count = pencils.box[1 - axis].size() * shape.n3;
  pencils.strides[1 - axis] = 1;
  pencils.strides[2] = pencils.box[1 - axis].size();
  pencils.strides[axis] = count;
  pencils_.resize(std::max(std::ssize(pencils_), count * extents[axis]));
  return {Redistribution(sharers, Placement::column_major(mine), pencils),
          Lines(count, {extents[axis]})};
}

CosineBasis::CosineBasis(const Grid& grid, const Extents& extents)
    : tubes_(grid.rows(extents[0]).size() * grid.columns(extents[1]).size(),
             Extents(extents.begin() + 2, extents.end())),
      across_{make_pencils(grid, fold(extents), 0), make_pencils(grid, fold(extents), 1)} {}

void CosineBasis::apply(Tensor& x, Way way) {
  const auto timer = x.grid().all().profile().time(Phase::smoothing);
  tubes_.apply(x.local().data(), way);
  for (Pencils& axis : across_) {
    axis.move.forward(x.local().data(), pencils_.data());
    axis.lines.apply(pencils_.data(), way);
    axis.move.backward(pencils_.data(), x.local().data());
  }
}

void CosineBasis::forward(Tensor& x) { apply(x, Way::forward); }

void CosineBasis::inverse(Tensor& x) { apply(x, Way::inverse); }

void CosineBasis::blur(Tensor& x, const Frequencies& frequencies, double spread) {
  forward(x);
  x.fill([&](Index i, Index j, Index k) {
    const double damping = 1 + spread * frequencies(i, j, k);
    return x(i, j, k) / (damping * damping);
  });
  inverse(x);
}

}  // namespace tubal
