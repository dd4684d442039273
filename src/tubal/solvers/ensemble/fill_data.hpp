#pragma once

#include "tubal/priors/filler.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/variables/scaling.hpp"
#include "tubal/validation/survey.hpp"

namespace tubal {

/// A completion's data as the fillers see it: standardised, in single precision, with the two axes
/// that are most like a picture's first, and with a last axis of length 1 for copies. Every call is
/// collective.
class FillData {
 public:
  FillData(const Objective& completion, const SolverOptions& options);

  [[nodiscard]] const FloatArray& y() const { return y_; }
  [[nodiscard]] const Traits& traits() const { return traits_; }
  [[nodiscard]] const Survey& found() const { return found_; }
  [[nodiscard]] const Scaling& scaling() const { return scaling_; }
  [[nodiscard]] TaskScheduler& scheduler() { return scheduler_; }
  /// Whether two long axes are smooth, or the only long one.
  [[nodiscard]] bool is_pictorial() const;

  /// Between an axis of the tensor and one of y.
  [[nodiscard]] int inner_axis(int axis) const;
  [[nodiscard]] int outer_axis(int axis) const { return order_[axis]; }
  [[nodiscard]] std::vector<Ingredient> with_inner_axes(std::vector<Ingredient> recipe) const;
  [[nodiscard]] std::vector<Ingredient> with_outer_axes(std::vector<Ingredient> recipe) const;

  /// Between an array like y and a tensor in the data's units.
  [[nodiscard]] FloatArray from_tensor(Tensor x) const;
  void to_tensor(const FloatArray& x, Tensor& result) const;
  /// Makes a gap in x wherever an array like y has NaN.
  void copy_gaps(const FloatArray& marks, Tensor& x) const;

  /// Saves the standardisation, or returns whether the saved one is this. Releases up to 0.2 saved
  /// none, and took other values for markers and other axes for variables.
  bool archive(Archive& to, const std::string& name) const;

 private:
  FillData(Tensor data, const SolverOptions& options);
  void choose_order();
  void set_traits(const SolverOptions& options);

  Extents extents_;  // the tensor's
  std::vector<int> order_;
  Scaling scaling_;
  TaskScheduler scheduler_;
  FloatArray y_;
  Survey found_;
  Traits traits_;
};

}  // namespace tubal
