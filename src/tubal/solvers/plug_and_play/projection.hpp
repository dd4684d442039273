#pragma once

#include "tubal/problems/sensing.hpp"
#include "tubal/tiles/float_array.hpp"

namespace tubal {

/// The measurements of a plug-and-play solve, and the step on to them. Its arrays are standardised:
/// a tensor is a constant level plus a scale times the array. Every call is collective.
class Projection {
 public:
  /// Holds some measurements out.
  Projection(Sensing& sensing, std::uint64_t seed);

  [[nodiscard]] const Extents& extents() const { return extents_; }
  [[nodiscard]] FloatArray zeros() const { return {map_.grid(), extents_}; }
  [[nodiscard]] double scale() const { return scale_; }
  /// Whether `project` reaches the measurements, as it does if the rows are orthogonal.
  [[nodiscard]] bool is_exact() const { return is_orthogonal_; }
  /// M / N for orthogonal rows, and less where they repeat one another.
  [[nodiscard]] double measured_share() const { return measured_share_; }

  /// Of values, so a complex measurement counts twice.
  [[nodiscard]] Index held_count() const { return held_count_; }
  [[nodiscard]] Index held_groups() const { return held_groups_; }
  /// Whether they are held out one by one, as cg does.
  [[nodiscard]] bool holds_out_singly() const { return holds_out_singly_; }
  /// See HoldOutGroups.
  [[nodiscard]] std::optional<bool> shows_error() const { return shows_error_; }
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
  void choose_held_out(std::uint64_t seed);
  void measure_rows(std::uint64_t seed);
  void standardise(std::span<const double> y);
  /// A A^H values.
  std::vector<double> gram_times(std::span<const double> values);
  [[nodiscard]] Index row_of(Index value) const { return value / parts(map_.field()); }

  LinearOperator& map_;
  const Communicator& all_;
  Extents extents_;
  Tensor work_;
  std::vector<double> y_;      // standardised
  std::vector<double> steps_;  // for each value
  std::vector<Index> held_;    // values of this process
  bool is_released_ = false;
  bool is_orthogonal_ = true;
  bool holds_out_singly_ = true;
  std::optional<bool> shows_error_;
  Index held_count_ = 0;
  Index held_groups_ = 0;
  double norm_sum_ = 0;  // of the rows, squared, once for each value
  double held_norm_sum_ = 0;
  double measured_share_ = 0;
  double held_size_ = 0;
  double level_ = 0;
  double scale_ = 1;
};

}  // namespace tubal
