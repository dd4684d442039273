#include "tubal/priors/shrinkage.hpp"

#include <algorithm>
#include <numbers>

namespace tubal {
namespace {

// Squares of thresholds below this share of the squared norm are lost in the Gram matrix's
// rounding.
constexpr float least_squared_share = 2e-7F;

}  // namespace

void Shrinkage::shrink_lines(Lines lines, const float* in, float threshold, float* out) {
  const Index n = lines.length;
  gram_of_lines(lines, in, gram_);
  float trace = 0;
  for (Index j = 0; j < n; ++j) trace += gram_[j + n * j];
  float square = std::max({threshold * threshold, least_squared_share * trace, 1e-20F});
  root_ = gram_;
  if (rank_) {
    const Floats squares = eigendecompose(root_.data(), n);
    for (Index j = 0; j < n; ++j) {
      const float kept = j < n - rank_.value_or(n)
                             ? 0
                             : std::max(squares[j], 0.0F) / (std::max(squares[j], 0.0F) + square);
      for (float& value : std::span(root_).subspan(j * n, n)) value *= kept;
    }
  } else {
    for (;; square *= 4, root_ = gram_) {
      for (Index j = 0; j < n; ++j) root_[j + n * j] += square;
      if (invert_definite(root_.data(), n) || !std::isfinite(square)) break;
    }
    for (float& value : root_) value *= -square;
    for (Index j = 0; j < n; ++j) root_[j + n * j] += 1;
  }
  whole_outer_gram(gram_.data(), {root_.data(), n, n});
  multiply_lines({gram_.data(), n, n}, lines, in, out);
}

void Shrinkage::shrink_matrix(Index rows, Index columns, float threshold, float* matrix) {
  copy_.assign(matrix, matrix + rows * columns);
  shrink_lines(rows <= columns ? Lines{1, rows, columns} : Lines{rows, columns, 1}, copy_.data(),
               threshold, matrix);
}

CosineTransform::CosineTransform(const Extents& extents, int first) {
  for (int axis = first; axis < std::ssize(extents); ++axis) {
    if (extents[axis] > 1) matrices_.emplace_back(axis, cosine_matrix(extents[axis]));
  }
}

void CosineTransform::apply(Block& x, bool is_inverse) {
  work_.resize(x.size());
  for (const auto& [axis, matrix] : matrices_) {
    const Index n = x.extents[axis];
    multiply_lines({matrix.data(), n, n, is_inverse}, x.lines(axis), x.values.data(), work_.data());
    std::swap(x.values, work_);
  }
}

SliceShrinkage::SliceShrinkage(const Traits& traits, const Extents& extents)
    : shrinkage_(traits.rank),
      paired_shrinkage_(traits.rank ? std::optional(2 * *traits.rank) : std::nullopt),
      shape_(fold(extents)),
      cosines_(extents, 2),
      basis_(traits.basis) {
  if (basis_) slices_ = basis_->slices;
  for (Index k = 0; !basis_ && k < shape_.n3; ++k) slices_.push_back({k, k + 1});
}

void SliceShrinkage::shrink_planes(Block& x, float threshold) {
  const Index rows = shape_.n1, columns = shape_.n2;
  const Index area = rows * columns;
  for (const Range planes : slices_) {
    float* real = &x[planes.begin * area];
    if (planes.size() == 1) {
      shrinkage_.shrink_matrix(rows, columns, threshold, real);
      continue;
    }
    // [A -B; B A] has each singular value of A + iB twice. Stored planes are root two larger.
    Floats whole(4 * area);
    const auto each_entry = [&](auto visit) {
      for (Index at = 0; at < area; ++at)
        visit(real[at], real[area + at], &whole[at + at / rows * rows]);
    };
    each_entry([&](float a, float b, float* to) {
      to[0] = to[2 * area + rows] = a;
      to[rows] = b;
      to[2 * area] = -b;
    });
    paired_shrinkage_.shrink_matrix(2 * rows, 2 * columns, std::numbers::sqrt2_v<float> * threshold,
                                    whole.data());
    each_entry([&](float& a, float& b, const float* from) {
      a = from[0];
      b = from[rows];
    });
  }
}

void SliceShrinkage::apply(Block& x, float threshold) {
  const auto turn = [&](bool is_inverse) {
    if (!basis_) return is_inverse ? cosines_.inverse(x) : cosines_.forward(x);
    work_.resize(x.size());
    multiply_lines({basis_->matrix.data(), shape_.n3, shape_.n3, is_inverse},
                   {shape_.n1 * shape_.n2, shape_.n3, 1}, x.values.data(), work_.data());
    std::swap(x.values, work_);
  };
  turn(false);
  shrink_planes(x, threshold);
  turn(true);
}

void SliceShrinkage::apply_to_cosines(Block& x, float threshold) {
  if (!basis_) return shrink_planes(x, threshold);
  cosines_.inverse(x);
  apply(x, threshold);
  cosines_.forward(x);
}

}  // namespace tubal
