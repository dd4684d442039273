#pragma once

#include "tubal/solvers/fill/scaling.hpp"

namespace tubal {

/// Where most of an array's values lie, by medians, which outliers do not move: for the whole
/// array, or for each variable along an axis. It rests on a sample that every process has whole.
class Bulk {
 public:
  struct Variable {
    double centre = 0;
    /// The median distance of the other values from the centre; 0 if there are none.
    double spread = 0;
    /// Unlike classes, flags and ratings.
    bool has_many_values = false;
  };

  /// Collective. `data` has NaN in its gaps.
  Bulk(const Tensor& data, const SolverOptions& options);

  [[nodiscard]] std::optional<int> variable_axis() const { return axis_; }
  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }

  /// Calls visit(variable, local entries) for runs that cover this process's entries.
  template <class AnyTensor, class Visit>
  void for_each_run(AnyTensor& x, Visit visit) const {
    axis_ ? for_each_run_along(x, extents_, *axis_, visit) : visit(0, x.local());
  }

  /// Turns into NaN the entries that are more than so many spreads from their centre.
  void remove_beyond(double spreads, Tensor& x) const;

 private:
  Extents extents_;
  std::optional<int> axis_;
  std::vector<Variable> variables_;
};

/// Entries that stand far outside the bulk.
struct FarEntries {
  double fence;  ///< in spreads
  Index count;
  double farthest;  ///< of their values
};

/// Collective. A heavy tail thins out steadily, and a bright object holds together. So this looks
/// for a jump in the tail, beyond which the entries lie apart from one another.
std::optional<FarEntries> find_far_entries(const Tensor& data, const Bulk& bulk);

}  // namespace tubal
