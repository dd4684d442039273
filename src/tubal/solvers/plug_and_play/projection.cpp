#include "tubal/solvers/plug_and_play/projection.hpp"

#include <array>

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

// A user's operator may work in single precision.
constexpr double orthogonal_within = 1e-3;
// Of the geometric mean of the rows' squared norms. A weaker row is mostly noise.
constexpr double weakest_full_row = 0.02;
constexpr int power_iterations = 12;
// Two Richardson steps, of 1 and this, over |A|^2. A longer second one overshoots by more than
// momentum can bear.
constexpr double second_step = 2.2;

// Standardised errors: the least that the rounding below leaves room for, and the one that is
// assumed where nothing can be held out.
constexpr double least_error = 1e-4;
constexpr double assumed_error = 0.1;

// Block matching would make much of the last bits of a sum, which depend on the number of
// processes. So each projection is rounded to multiples of 2^-18, by adding and removing this.
constexpr double rounding_offset = 0x1.8p34;

}  // namespace

Projection::Projection(Sensing& sensing, std::uint64_t seed)
    : map_(sensing.map()),
      all_(map_.grid().all()),
      extents_{map_.shape().n1, map_.shape().n2, map_.shape().n3, parts(map_.field())},
      work_(map_.grid(), map_.shape(), map_.field()) {
  const auto timer = all_.profile().time(Phase::gradient);
  choose_held_out(seed);
  measure_rows(seed);
  standardise(sensing.values());
}

void Projection::choose_held_out(std::uint64_t seed) {
  const HoldOutGroups groups = map_.hold_out_groups();
  holds_out_singly_ = groups.count >= map_.measurements();
  shows_error_ = groups.show_error;
  if (groups.count == 0) return;
  const auto count = static_cast<double>(groups.count);
  const double share =
      std::min(most_held_share,
               std::max({usual_held_share, fewest_held_groups / count,
                         fewest_held_measurements / static_cast<double>(map_.measurements())}));
  held_groups_ = static_cast<Index>(share * count);
  const Permutation order(groups.count, Random(seed, Stream::hold_out, 1));
  for (Index at = 0; at < map_.value_count(); ++at) {
    const std::optional<Index> group = groups.of_owned[row_of(at)];
    if (group && order(*group) < held_groups_) held_.push_back(at);
  }
  held_count_ = all_.sum_count(std::ssize(held_));
}

std::vector<double> Projection::gram_times(std::span<const double> values) {
  std::vector<double> result(values.size());
  map_.adjoint(values, work_);
  map_.apply(work_, result);
  return result;
}

// If the rows are orthogonal, A A^H s = |A_j|^2 s_j for any s, which two sets of signs can tell.
void Projection::measure_rows(std::uint64_t seed) {
  const Index each = parts(map_.field());
  const Index count = map_.value_count();
  std::array<std::vector<double>, 2> found;
  std::vector<double> signs(count);
  for (int probe = 0; probe < 2; ++probe) {
    const std::uint64_t key = Random(seed, Stream::probe, 1).bits(probe)[0];
    for (Index at = 0; at < count; ++at)
      signs[at] = is_chosen(key, each * map_.owned()[row_of(at)] + at % each, 0.5) ? 1 : -1;
    found[probe] = gram_times(signs);
    for (Index at = 0; at < count; ++at) found[probe][at] *= signs[at];
  }
  double total = 0;
  double difference = 0;
  for (Index at = 0; at < count; ++at) {
    total += (found[0][at] + found[1][at]) / 2;
    difference += std::abs(found[0][at] - found[1][at]);
  }
  total = all_.sum(total);
  is_orthogonal_ = all_.sum(difference) <= orthogonal_within * total;
  const double mean = total / static_cast<double>(each * map_.measurements());
  const std::vector<double> norms = is_orthogonal_ ? std::move(found[0]) : std::vector(count, mean);

  double floor = 0;
  if (is_orthogonal_) {
    std::array<double, 2> logs{};
    for (const double norm : norms) {
      if (norm <= 1e-12 * mean) continue;
      logs[0] += std::log(norm);
      logs[1] += 1;
    }
    all_.sum(logs);
    floor = weakest_full_row * std::exp(logs[0] / logs[1]);
  } else {
    floor = std::sqrt(all_.sum(dot(signs, signs)));  // it rises to |A|^2
    for (int step = 0; step < power_iterations; ++step) {
      for (double& value : signs) value /= floor;
      signs = gram_times(signs);
      for (double& value : signs) value /= mean;
      floor = std::sqrt(all_.sum(dot(signs, signs)));
    }
    floor *= mean;
  }
  for (const double norm : norms) steps_.push_back(total > 0 ? 1 / std::max(norm, floor) : 0);
  measured_share_ =
      std::min(1.0, all_.sum(dot(steps_, norms)) / static_cast<double>(count_entries(extents_)));
  for (const Index at : held_) held_norm_sum_ += norms[at];
  held_norm_sum_ = all_.sum(held_norm_sum_);
  norm_sum_ = total;
  if (held_norm_sum_ > 0) return;
  held_.clear();
  held_count_ = 0;
}

// The level is the constant that fits best, and the scale is the size of what it leaves.
void Projection::standardise(std::span<const double> y) {
  std::ranges::fill(work_.local(), 0.0);
  std::ranges::fill(work_.part(0), 1.0);
  y_.resize(y.size());
  map_.apply(work_, y_);
  std::array sums{dot(y_, y), dot(y_, y_), 0.0};
  for (const Index at : held_) sums[2] += y[at] * y[at];
  all_.sum(sums);
  level_ = sums[1] > 1e-3 * norm_sum_ ? sums[0] / sums[1] : 0;
  held_size_ = std::sqrt(sums[2] / static_cast<double>(std::max<Index>(1, held_count_)));
  combine(1, y, -level_, y_);
  scale_ = norm_sum_ > 0 ? std::sqrt(all_.sum(dot(y_, y_)) / norm_sum_) : 0;
  if (scale_ == 0) scale_ = 1;
  for (double& value : y_) value /= scale_;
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
  const auto weigh = [&](std::vector<double>& values) {
    for (std::size_t at = 0; at < values.size(); ++at) values[at] *= steps_[at];
    for (const Index at : held_) values[at] *= is_released_ ? 1 : 0;
  };
  weigh(residual);
  if (!is_orthogonal_) {
    std::vector<double> fitted = gram_times(residual);
    weigh(fitted);
    combine(-second_step, fitted, 1 + second_step, residual);
  }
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
