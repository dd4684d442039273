#include "tubal/solvers/robust/clipped_loss.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "tubal/core/vectorised.hpp"
#include "tubal/linalg/vector_unit.hpp"

namespace tubal {
namespace {

// A scale is this many geometric means, which are 0.53 deviations of a Gaussian. A lower one breaks
// down later, and a higher one converges sooner.
constexpr double means_a_scale = 2.2;
constexpr double skip_over_scale = 2;
// A line's clip is at most this many overall scales, so that a line of nothing but outliers fades.
constexpr double widest_clip = 30;
constexpr double far_skip = 1e3;
constexpr double no_threshold = 1e150;  // its square is finite

/// The leading bits of a positive double are nearly its logarithm, and their sums are exact.
std::int64_t rough_logarithm(double value) { return std::bit_cast<std::int64_t>(value) >> 36; }
double rough_power(double logarithm) {
  return std::bit_cast<double>(static_cast<std::int64_t>(0x1p36 * logarithm));
}

/// Those that meet a strip.
struct StripScales {
  const double* rows;
  double column;
  std::span<const double> slices;
};

/// Returns 2F, the squared gradient, and the counts of unclipped entries and of influential ones.
TUBAL_VECTORISED std::array<double, 4> clip_strip(std::span<double> residuals,
                                                  const StripScales& scales, double widest,
                                                  double skip_factor) {
  const std::size_t height = residuals.size() / scales.slices.size();
  std::array<std::array<double, vector_length>, 4> lanes{};
  double* __restrict next = residuals.data();
  for (const double slice : scales.slices) {
    const double least = std::max(slice, scales.column);
    for (const double* rows = scales.rows; rows < scales.rows + height;
         rows += vector_length, next += vector_length) {
#pragma omp simd simdlen(vector_length)
      for (Index i = 0; i < vector_length; ++i) {
        const double scale = rows[i] > least ? rows[i] : least;
        const double clip = scale < widest ? scale : widest;
        const double skip = skip_factor * scale;
        const double size = std::abs(next[i]);
        const double reach = size < skip ? size : skip;
        const double clipped = size < clip ? size : clip;
        const double influence = size < skip ? clipped : 0;
        const double counts = influence > 0 ? 1 : 0;
        lanes[0][i] += clipped * (2 * reach - clipped);
        lanes[1][i] += influence * influence;
        lanes[2][i] += size < clip ? counts : 0;
        lanes[3][i] += counts;
        next[i] = std::copysign(influence, next[i]);
      }
    }
  }
  std::array<double, 4> sums{};
  std::ranges::transform(lanes, sums.begin(),
                         [](const auto& sum) { return std::reduce(sum.begin(), sum.end()); });
  return sums;
}

/// For each line: the sum of the logarithms of its residuals, and how many are not zero.
struct LogSums {
  std::vector<std::int64_t> logarithms;
  std::vector<std::int64_t> counts;
};

/// Adds to the rows' sums, and returns the plane's. A residual counts as no more than its scale.
TUBAL_VECTORISED std::array<std::int64_t, 2> add_logarithms(std::span<const double> residuals,
                                                            const double* rows, double least,
                                                            std::int64_t* logarithms,
                                                            std::int64_t* counts) {
  std::int64_t total = 0;
  std::int64_t count = 0;
#pragma omp simd reduction(+ : total, count)
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    const double scale = rows[i] > least ? rows[i] : least;
    const double size = std::abs(residuals[i]);
    const std::int64_t logarithm = rough_logarithm(size < scale ? size : scale);
    const std::int64_t present = size > 0 ? 1 : 0;
    logarithms[i] += logarithm;
    counts[i] += present;
    total += logarithm;
    count += present;
  }
  return {total, count};
}

}  // namespace

ClippedLoss::ClippedLoss(const Space& space, Index observed)
    : space_(space),
      observed_(static_cast<double>(observed)),
      scale_(no_threshold),
      skip_(skip_over_scale),
      scales_{std::vector(space.shape().n1, no_threshold),
              std::vector(space.shape().n2, no_threshold),
              std::vector(space.shape().n3, no_threshold)},
      sums_(space.tiling().strips()) {
  take_block_rows();
}

void ClippedLoss::take_block_rows() {
  const Range rows = space_.left().block;
  block_rows_.assign(scales_[0].begin() + rows.begin, scales_[0].begin() + rows.end);
  block_rows_.resize(space_.tiling().bands * space_.tiling().height);
}

std::pair<Index, Index> ClippedLoss::corner_of(Index strip) const {
  const Tiling& tiling = space_.tiling();
  return {strip / tiling.columns * tiling.height,
          space_.right().block.begin + strip % tiling.columns};
}

double ClippedLoss::to_gradient(Index strip, std::span<double> residuals) {
  const auto [first, j] = corner_of(strip);
  const std::array sums = clip_strip(residuals, {&block_rows_[first], scales_[1][j], scales_[2]},
                                     widest_clip * scale_, skip_);
  sums_[strip] = {.squares = sums[1], .unclipped = sums[2], .influential = sums[3]};
  return sums[0];
}

double ClippedLoss::squared_gradient() {
  std::array<double, 3> total{};
  for (const StripSums& strip : sums_) {
    total[0] += strip.squares;
    total[1] += strip.unclipped;
    total[2] += strip.influential;
  }
  space_.all().sum(total);
  influential_ = total[2];
  unclipped_share_ = std::max(0.2, total[1] / observed_);
  return total[0];
}

double ClippedLoss::adapt(Evaluator& evaluator, const Factored& x, double least) {
  // One list has the rows, with room for a band's padding, then the columns, then the slices.
  const Shape shape = space_.shape();
  // Processes' bands may differ in height, but their lists must be alike.
  const auto height = static_cast<double>(space_.tiling().height);
  const Index rows = shape.n1 + static_cast<Index>(space_.all().max(height));
  const std::array<Index, 3> starts{0, rows, rows + shape.n2};
  const Index lines = starts[2] + shape.n3;
  PerThread<LogSums> by_thread;
  evaluator.visit_residuals(x, [&](Index strip, std::span<const double> residuals) {
    LogSums& mine = by_thread.mine();
    mine.logarithms.resize(lines);
    mine.counts.resize(lines);
    const auto [first, j] = corner_of(strip);
    const Index i = space_.left().block.begin + first;
    const Index band = space_.tiling().height;
    for (Index k = 0; k < shape.n3; ++k) {
      const auto [logarithm, count] = add_logarithms(
          residuals.subspan(k * band, band), &block_rows_[first],
          std::max(scales_[1][j], scales_[2][k]), &mine.logarithms[i], &mine.counts[i]);
      for (const Index line : {starts[1] + j, starts[2] + k}) {
        mine.logarithms[line] += logarithm;
        mine.counts[line] += count;
      }
    }
  });
  std::vector<double> sums(2 * lines);
  for (const LogSums& part : by_thread.all()) {
    for (std::size_t line = 0; line < part.counts.size(); ++line) {
      sums[2 * line] += static_cast<double>(part.logarithms[line]);
      sums[2 * line + 1] += static_cast<double>(part.counts[line]);
    }
  }
  space_.all().sum(sums);

  const auto scale_of = [&](Range some) {
    double logarithm = 0;
    double count = 0;
    for (Index line = some.begin; line < some.end; ++line) {
      logarithm += sums[2 * line];
      count += sums[2 * line + 1];
    }
    return count > 0 ? means_a_scale * rough_power(logarithm / count) : 0;
  };
  const double before = scale_;
  scale_ = std::min(before, std::max(least, scale_of({starts[2], lines})));
  for (std::size_t axis = 0; axis < scales_.size(); ++axis) {
    for (Index line = starts[axis]; double& scale : scales_[axis]) {
      scale = std::max(scale_, scale_of({line, line + 1}));
      ++line;
    }
  }
  take_block_rows();
  return before > 0 ? scale_ / before : 1;
}

void ClippedLoss::set_reach(Reach reach) {
  skip_ = reach == Reach::near ? skip_over_scale : reach == Reach::far ? far_skip : no_threshold;
}

void ClippedLoss::set_scales(Scales scales) {
  scale_ = scales.overall;
  scales_ = std::move(scales.lines);
  take_block_rows();
}

void ClippedLoss::level(double scale) {
  scale_ = scale;
  for (std::vector<double>& along : scales_) std::ranges::fill(along, scale);
  take_block_rows();
}

void ClippedLoss::widen(double factor) {
  scale_ *= factor;
  for (std::vector<double>& along : scales_) {
    for (double& scale : along) scale *= factor;
  }
  take_block_rows();
}

double ClippedLoss::outlier_threshold(Index i, Index j, Index k) const {
  return skip_over_scale *
         std::min(widest_clip * scale_, std::max({scales_[0][i], scales_[1][j], scales_[2][k]}));
}

void ClippedLoss::archive(Archive& to) {
  to.scalar("loss.scale", scale_);
  to.scalar("loss.skip", skip_);
  to.list("loss.rows", scales_[0]);
  to.list("loss.columns", scales_[1]);
  to.list("loss.slices", scales_[2]);
  take_block_rows();
}

}  // namespace tubal
