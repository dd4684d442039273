#pragma once

#include "tubal/problems/sensing.hpp"
#include "tubal/solvers/plug_and_play/preconditioner.hpp"
#include "tubal/tiles/float_array.hpp"

namespace tubal {

/// The measurements of a plug-and-play solve, and the step on to them. Its arrays are standardised:
/// a tensor is a constant level plus a scale times the array. Every call is collective.
class Projection {
 public:
  /// Holds some measurements out.
  Projection(Sensing& sensing, std::uint64_t seed);
  Projection(const Projection&) = delete;
  Projection& operator=(const Projection&) = delete;

  [[nodiscard]] const Extents& extents() const { return extents_; }
  [[nodiscard]] FloatArray zeros() const { return {map_.grid(), extents_}; }
  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] const Preconditioner& preconditioner() const { return preconditioner_; }
  [[nodiscard]] bool is_coherent() const { return map_.is_coherent(); }
  /// Whether a constant added to the tensor would show in the measurements.
  [[nodiscard]] bool sees_mean() const { return sees_mean_; }

  /// Of values, so a complex measurement counts twice.
  [[nodiscard]] Index held_count() const { return held_count_; }
  [[nodiscard]] Index held_groups() const { return held_groups_; }
  /// M / N, but at most 1.
  [[nodiscard]] double sampling_rate() const;
  /// Whether no group has more than one measurement, as with those that cg holds out.
  [[nodiscard]] bool holds_out_like_cg() const { return holds_out_like_cg_; }
  /// Whether the operator leaves each measurement a group of its own.
  [[nodiscard]] bool holds_out_singly() const { return holds_out_singly_; }
  [[nodiscard]] ShowsError shows_error() const { return shows_error_; }
  /// The root mean square of the held-out values, in their units.
  [[nodiscard]] double held_out_size() const { return held_size_; }
  /// The held_out_error of the level alone.
  [[nodiscard]] double constant_error() const { return held_out_error(y_); }

  /// From now on, steps go on to all the measurements.
  void release() { is_released_ = true; }
  /// Runs `work` as if this array had been measured.
  void with_measurements_of(const FloatArray& truth, FunctionRef<void()> work);

  /// y - A x, for every measurement.
  [[nodiscard]] std::vector<double> residual_of(const FloatArray& x);
  /// The root mean square of the held-out residuals over the rows' norms, which makes it the error
  /// of one number in the array. It is never 0, as it sets noise levels.
  [[nodiscard]] double held_out_error(std::span<const double> residual) const;
  /// Their plain root mean square, in the measurements' units.
  [[nodiscard]] double held_out_rmse(std::span<const double> residual) const;
  /// Sensing's objective.
  [[nodiscard]] double objective_of(std::span<const double> residual) const;
  /// The sum of a b over the held-out values, over that of their rows' squared norms.
  [[nodiscard]] double held_out_product(std::span<const double> a, std::span<const double> b) const;

  /// Moves x, whose residual is given, to the nearest array that fits, or else towards it.
  void project(FloatArray& x, std::vector<double> residual);
  /// The projection of zeros.
  [[nodiscard]] FloatArray back_projection();

  void to_tensor(const FloatArray& x, Tensor& tensor) const;

 private:
  Projection(Sensing& sensing, std::uint64_t seed, const HoldOutGroups& groups);
  void choose_held_out(const HoldOutGroups& groups, std::uint64_t seed);
  void standardise(std::span<const double> y);

  LinearOperator& map_;
  const Communicator& all_;
  Extents extents_;
  Tensor work_;
  bool holds_out_singly_;
  ShowsError shows_error_;
  Preconditioner preconditioner_;
  std::vector<double> y_;    // standardised
  std::vector<Index> held_;  // values of this process
  bool is_released_ = false;
  bool sees_mean_ = true;
  bool holds_out_like_cg_ = false;
  Index held_count_ = 0;
  Index held_groups_ = 0;
  double held_norm_sum_ = 0;  // of their rows, squared, once for each value
  double held_size_ = 0;
  double level_ = 0;
  double scale_ = 1;
};

}  // namespace tubal
