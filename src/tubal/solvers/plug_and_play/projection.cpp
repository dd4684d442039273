#include "tubal/solvers/plug_and_play/projection.hpp"

#include <array>
#include <numeric>

#include "tubal/core/random.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/linalg/matrix.hpp"

namespace tubal {
namespace {

// Held-out measurements should be enough to validate by, and too few to be missed.
constexpr double usual_held_share = 0.02;
constexpr double most_held_share = 0.1;
constexpr double fewest_held_groups = 24;
constexpr double fewest_held_measurements = 1000;

// Of the energy that the operator takes from a constant, over that from noise.
constexpr double least_mean_gain = 1e-3;

// Standardised errors: the least that the rounding below leaves room for, and the one that is
// assumed where nothing can be held out.
constexpr double least_error = 1e-4;
constexpr double assumed_error = 0.1;

// Block matching would make much of the last bits of a sum, which depend on the number of
// processes. So each projection is rounded to multiples of 2^-18, by adding and removing this.
constexpr double rounding_offset = 0x1.8p34;

}  // namespace

Projection::Projection(Sensing& sensing, std::uint64_t seed)
    : Projection(sensing, seed, sensing.map().hold_out_groups()) {}

Projection::Projection(Sensing& sensing, std::uint64_t seed, const HoldOutGroups& groups)
    : map_(sensing.map()),
      all_(map_.grid().all()),
      extents_{map_.shape().n1, map_.shape().n2, map_.shape().n3, parts(map_.field())},
      work_(map_.grid(), map_.shape(), map_.field()),
      holds_out_singly_(groups.count == map_.measurements()),
      shows_error_(groups.show_error),
      preconditioner_(map_, work_, seed, !holds_out_singly_) {
  choose_held_out(groups, seed);
  standardise(sensing.values());
}

void Projection::choose_held_out(const HoldOutGroups& groups, std::uint64_t seed) {
  holds_out_like_cg_ =
      holds_out_singly_ || (preconditioner_.is_exact() && groups.count > map_.measurements());
  if (groups.count == 0) return;
  const auto count = static_cast<double>(groups.count);
  const double share =
      std::min(most_held_share,
               std::max({usual_held_share, fewest_held_groups / count,
                         fewest_held_measurements / static_cast<double>(map_.measurements())}));
  held_groups_ = static_cast<Index>(share * count);
  const Permutation order(groups.count, Random(seed, Stream::hold_out, 1));
  for (Index at = 0; at < map_.value_count(); ++at) {
    const std::optional<Index> group = groups.of_owned[at / parts(map_.field())];
    if (group && order(*group) < held_groups_) held_.push_back(at);
  }
  for (const Index at : held_) held_norm_sum_ += preconditioner_.squared_norms()[at];
  held_norm_sum_ = all_.sum(held_norm_sum_);
  if (held_norm_sum_ <= 0) held_.clear();
  held_count_ = all_.sum_count(std::ssize(held_));
}

// The level is the constant that fits best, and the scale is the size of what it leaves.
void Projection::standardise(std::span<const double> y) {
  const std::vector<double>& norms = preconditioner_.squared_norms();
  y_ = preconditioner_.of_ones();
  std::array sums{dot(y_, y), dot(y_, y_), std::reduce(norms.begin(), norms.end()), 0.0};
  for (const Index at : held_) sums[3] += y[at] * y[at];
  all_.sum(sums);
  const auto [along_ones, of_ones, norm_sum, held_squares] = sums;
  sees_mean_ = of_ones > least_mean_gain * norm_sum;
  level_ = sees_mean_ ? along_ones / of_ones : 0;
  held_size_ = std::sqrt(held_squares / static_cast<double>(std::max<Index>(1, held_count_)));
  combine(1, y, -level_, y_);
  scale_ = norm_sum > 0 ? std::sqrt(all_.sum(dot(y_, y_)) / norm_sum) : 0;
  if (scale_ == 0) scale_ = 1;
  for (double& value : y_) value /= scale_;
}

double Projection::sampling_rate() const {
  return std::min(
      1.0, static_cast<double>(map_.measurements()) / static_cast<double>(map_.shape().size()));
}

void Projection::with_measurements_of(const FloatArray& truth, FunctionRef<void()> work) {
  std::vector<double> given = std::exchange(y_, std::vector<double>(y_.size()));
  combine(-1, residual_of(truth), 1, y_);
  work();
  y_ = std::move(given);
}

std::vector<double> Projection::residual_of(const FloatArray& x) {
  const auto timer = all_.profile().time(Phase::gradient);
  parallel_ranges(x.local.size(), [&](Range part) {
    std::copy_n(&x.local[part.begin], part.size(), &work_.local()[part.begin]);
  });
  std::vector<double> residual(y_.size());
  map_.apply(work_, residual);
  combine(1, y_, -1, residual);
  return residual;
}

double Projection::held_out_product(std::span<const double> a, std::span<const double> b) const {
  double sum = 0;
  for (const Index at : held_) sum += a[at] * b[at];
  return held_count_ > 0 ? all_.sum(sum) / held_norm_sum_ : 0;
}

double Projection::held_out_error(std::span<const double> residual) const {
  if (held_count_ == 0) return assumed_error;
  return std::max(std::sqrt(held_out_product(residual, residual)), least_error);
}

double Projection::held_out_rmse(std::span<const double> residual) const {
  return scale_ * std::sqrt(held_out_product(residual, residual) * held_norm_sum_ /
                            static_cast<double>(held_count_));
}

double Projection::objective_of(std::span<const double> residual) const {
  return scale_ * scale_ * all_.sum(dot(residual, residual)) /
         static_cast<double>(2 * map_.measurements());
}

// x += A^H (A A^H)^-1 residual
void Projection::project(FloatArray& x, std::vector<double> residual) {
  const auto timer = all_.profile().time(Phase::gradient);
  preconditioner_.apply(residual, std::span(held_).first(is_released_ ? 0 : held_.size()));
  map_.adjoint(residual, work_);
  parallel_ranges(x.local.size(), [&](Range part) {
    const double* change = work_.local().data();
    float* values = x.local.values.data();
    for (Index at = part.begin; at < part.end; ++at)
      values[at] = static_cast<float>(values[at] + change[at] + rounding_offset - rounding_offset);
  });
}

FloatArray Projection::back_projection() {
  FloatArray x = zeros();
  project(x, y_);
  return x;
}

void Projection::to_tensor(const FloatArray& x, Tensor& tensor) const {
  const Index real_parts = std::ssize(tensor.part(0));
  for (Index at = 0; at < x.local.size(); ++at)
    tensor.local()[at] = (at < real_parts ? level_ : 0) + scale_ * x.local[at];
}

}  // namespace tubal
