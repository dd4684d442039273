#include "tubal/algebra/direct_svd.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

Range planes_of(const Space& space, Range slices) {
  const auto start = [&](Index k) {
    return k < space.slice_count() ? space.slices()[k].plane : space.planes();
  };
  return {start(slices.begin), start(slices.end)};
}

SvdForm form_of(LapackThresholder::Way way) {
  return way == LapackThresholder::Way::full ? SvdForm::full : SvdForm::economy;
}

const Space& within_lapack_limit(const Space& space, SvdForm form) {
  require_lapack_can_factor(space.shape().n1, space.shape().n2, form);
  return space;
}

}  // namespace

LapackThresholder::Scatterer::Scatterer(const Space& space, const Side& side, Index width,
                                        Range planes)
    : side_(side),
      width_(width),
      planes_(planes),
      whole_(side.length * width * planes.size()),
      by_rows_(space, side, width),
      move_(space.all(), Placement::column_major({{0, side.length}, {0, width}, planes}),
            Placement::column_major(by_rows_.box())) {}

void LapackThresholder::Scatterer::put(const Slice& slice, ConstView factor) {
  const Index size = side_.length * width_;
  to_planes(factor.block({0, side_.length}, {0, width_}),
            whole_.data() + (slice.plane - planes_.begin) * size, side_.length, size);
}

void LapackThresholder::Scatterer::scatter(Stack& factor) {
  move_.forward(whole_.data(), by_rows_.values().data());
  for (Matrix& matrix : factor) matrix.set_columns(width_);
  by_rows_.give(factor);
}

LapackThresholder::LapackThresholder(const Space& space, Index rank, Way way)
    : space_(within_lapack_limit(space, form_of(way))),
      rank_(rank),
      way_(way),
      layout_(space),
      left_(space, space.left(), way == Way::full ? space.shape().n1 : rank,
            planes_of(space, layout_.mine())),
      right_(space, space.right(), way == Way::full ? space.shape().n2 : rank,
             planes_of(space, layout_.mine())) {}

void LapackThresholder::apply(const Spectrum& z, Factored& result) {
  layout_.load(z);
  layout_.move_to_slices();
  std::vector<double> values(rank_ * space_.slice_count());
  parallel_for(layout_.mine().size(), [&](Index item) {
    const Index k = layout_.mine().begin + item;
    Matrix room;
    Svd factors;
    const ConstView slice = layout_.read(k, room);
    way_ == Way::leading ? leading_svd(slice, rank_, factors) : svd(slice, factors, form_of(way_));
    const Index kept = way_ == Way::full ? slice.columns : rank_;
    Matrix v(slice.field, slice.columns, kept);
    copy_adjoint(factors.vh.view().block({0, kept}, {0, slice.columns}), v);
    left_.put(layout_.slice(k), factors.u);
    right_.put(layout_.slice(k), v);
    std::copy_n(factors.s.begin(), rank_, &values[k * rank_]);
  });
  left_.scatter(result.u);
  right_.scatter(result.v);
  space_.all().sum(values);
  for (Index k = 0; k < space_.slice_count(); ++k) {
    result.s[k].assign(values.begin() + k * rank_, values.begin() + (k + 1) * rank_);
  }
}

ScalapackThresholder::ScalapackThresholder(const Space& space, Index rank)
    : space_(space),
      rank_(rank),
      groups_(static_cast<int>(std::clamp<Index>(space.all().size() / 2, 1, space.slice_count()))),
      svd_(space.all(), groups_, space.shape().n1, space.shape().n2) {}

void ScalapackThresholder::apply(const Spectrum& z, Factored& result) {
  const Side& left = space_.left();
  const Side& right = space_.right();
  Matrix block;
  for (Index first = 0; first < space_.slice_count(); first += groups_) {
    const auto busy = static_cast<int>(std::min<Index>(groups_, space_.slice_count() - first));
    for (int group = 0; group < busy; ++group) {
      const Slice& slice = space_.slices()[first + group];
      block.resize(slice.field, left.block.size(), right.block.size());
      z.get(slice, block);
      svd_.put(group, {left.block, right.block}, block);
    }
    svd_.factor();
    for (int group = 0; group < busy; ++group) {
      const Index k = first + group;
      result.s[k] = svd_.singular_values(group);
      result.truncate(k, rank_);
      svd_.get_u(group, {left.held_rows(k), {0, rank_}}, result.u[k]);
      block.resize(space_.slices()[k].field, rank_, right.held_rows(k).size());
      svd_.get_vh(group, {{0, rank_}, right.held_rows(k)}, block);
      copy_adjoint(block, result.v[k]);
    }
  }
}

}  // namespace tubal
