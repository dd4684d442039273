// Denoising by total variation: the least |u - x|^2 / 2 + noise (|D_slices u| + weight |D_tubes
// u|), approached by a few steps of Chambolle's dual projection from zero:
//   p = clip(p + step D u),   u = x - D^T p.
#include <array>

#include "tubal/core/vectorised.hpp"
#include "tubal/priors/prior.hpp"

namespace tubal {
namespace {

// Each step reaches one entry further, so this is also a tile's margin. An even number keeps the
// denoiser's spectrum positive, as momentum needs.
constexpr Index dual_steps = 4;
constexpr float dual_step = 0.125F;
constexpr Index core_rows = 64;
constexpr Index core_columns = 32;

/// p += step (u(next) - u), where `steps` is 0 at an edge; and squares += p^2.
TUBAL_VECTORISED void ascend(const float* __restrict u, Index stride, std::span<const float> steps,
                             float* __restrict p, float* __restrict squares) {
#pragma omp simd
  for (Index at = 0; at < std::ssize(steps); ++at) {
    p[at] += steps[at] * (u[at + stride] - u[at]);
    squares[at] += p[at] * p[at];
  }
}

/// Turns squared norms into the factors that clip them.
TUBAL_VECTORISED void to_clipping_factors(std::span<float> squares, float bound) {
#pragma omp simd
  for (std::size_t at = 0; at < squares.size(); ++at)
    squares[at] = bound / std::sqrt(squares[at] > bound * bound ? squares[at] : bound * bound);
}

TUBAL_VECTORISED void scale_by(std::span<const float> factors, float* __restrict p) {
#pragma omp simd
  for (std::size_t at = 0; at < factors.size(); ++at) p[at] *= factors[at];
}

/// The dual variable of one block. The last difference along each axis is 0.
class DualField {
 public:
  explicit DualField(const Block& x)
      : extents_(x.extents),
        strides_(column_major_strides(x.extents)),
        plane_(strides_[2]),
        squares_(plane_) {
    for (int axis = 0; axis < 3; ++axis) {
      duals_[axis].resize(plane_ + x.size());  // a plane of zeros comes first
      steps_[axis].assign(plane_, dual_step);
    }
    for (Index j = 1; j <= extents_[1]; ++j) steps_[0][j * extents_[0] - 1] = 0;
    std::fill(steps_[1].end() - extents_[0], steps_[1].end(), 0.0F);
  }

  /// One step for the differences along some axes in some slices, whose joint norm is clipped.
  void step(const Floats& u, Range axes, Range slices, float bound) {
    const auto for_each_plane = [&](auto visit) {
      for (Index part = 0; part < extents_[3]; ++part) {
        for (Index k = slices.begin; k < slices.end; ++k) {
          for (Index axis = axes.begin; axis < axes.end; ++axis)
            visit(axis, plane_ * (k + extents_[2] * part));
        }
      }
    };
    std::ranges::fill(squares_, 0.0F);
    for_each_plane([&](Index axis, Index at) {
      ascend(&u[at], strides_[axis], steps_[axis], &duals_[axis][plane_ + at], squares_.data());
    });
    to_clipping_factors(squares_, bound);
    for_each_plane([&](Index axis, Index at) { scale_by(squares_, &duals_[axis][plane_ + at]); });
  }

  /// u = factor x - D^T p
  TUBAL_VECTORISED void add_divergence(float factor, const Block& x, float* __restrict u) const {
    const float* down = &duals_[0][plane_];
    const float* across = &duals_[1][plane_];
    const float* along = &duals_[2][plane_];
    const Index column = strides_[1];
    const Index plane = plane_;
    const Index count = x.size();
#pragma omp simd
    for (Index at = 0; at < count; ++at) {
      u[at] = factor * x[at] + (down[at] - down[at - 1]) + (across[at] - across[at - column]) +
              (along[at] - along[at - plane]);
    }
  }

 private:
  Extents extents_;
  Extents strides_;
  Index plane_;
  std::array<Floats, 3> duals_;
  std::array<Floats, 3> steps_;
  Floats squares_;
};

class TotalVariation final : public Prior {
 public:
  TotalVariation(Extents extents, float tube_weight, Edges edges)
      : extents_(std::move(extents)), tube_weight_(tube_weight), edges_(edges) {}

  [[nodiscard]] std::vector<PriorTile> tiles(Index /*step*/) const override {
    std::vector<PriorTile> tiles;
    for (const Box& core :
         cut_evenly(extents_, {core_rows, core_columns, extents_[2], extents_[3]})) {
      Box read = core;
      for (Range& range : read) range = {range.begin - dual_steps, range.end + dual_steps};
      read = intersect(read, whole_box(extents_));
      tiles.push_back(
          {core, read, core, 80 * static_cast<double>(count_entries(extents_of(read)))});
    }
    return tiles;
  }

  [[nodiscard]] Block denoise(Block x, const PriorTile& tile, Index /*step*/,
                              float noise) const override {
    const Index n3 = extents_[2];
    const Index sharing = edges_ == Edges::shared_by_slices ? n3 : 1;
    DualField dual(x);
    Floats u = x.values;
    u.resize(x.size() + x.extents[0]);
    for (Index done = 1; done <= dual_steps; ++done) {
      for (Index k = 0; k < n3; k += sharing)
        dual.step(u, {0, 2}, {k, k + sharing}, noise * std::sqrt(static_cast<float>(sharing)));
      for (Index k = 0; k + 1 < n3; ++k) dual.step(u, {2, 3}, {k, k + 1}, noise * tube_weight_);
      dual.add_divergence(done < dual_steps ? 1 : 0, x, u.data());
    }
    Block correction(extents_of(tile.core));
    const Index corner = tile.core[0].begin - tile.read[0].begin +
                         x.extents[0] * (tile.core[1].begin - tile.read[1].begin);
    auto next = correction.values.begin();
    for_each_run(tile.core, column_major_strides(x.extents),
                 [&](const Extents& /*place*/, Index offset) {
                   next = std::copy_n(&u[corner + offset], tile.core[0].size(), next);
                 });
    return correction;
  }

 private:
  Extents extents_;
  float tube_weight_;
  Edges edges_;
};

}  // namespace

std::unique_ptr<Prior> total_variation(const Extents& extents, float tube_weight, Edges edges) {
  return std::make_unique<TotalVariation>(extents, tube_weight, edges);
}

}  // namespace tubal
