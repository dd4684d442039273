#pragma once

#include <optional>
#include <vector>

#include "tubal/solvers/method/solver.hpp"

namespace tubal {

/// How an array's entries fall into variables: one for each index along an axis, or one in all.
struct Variables {
  [[nodiscard]] Index count() const { return axis ? extents[*axis] : 1; }

  /// Calls visit(variable, range of local entries) for runs that cover this process's entries.
  template <class Visit>
  void for_each_run(const Tensor& x, Visit visit) const {
    const Index size = std::ssize(x.local());
    if (!axis) return visit(Index{0}, Range{0, size});
    const Box mine = x.grid().box(extents);
    Index run = 1;
    for (int before = 0; before < *axis; ++before) run *= mine[before].size();
    for (Index at = 0; at < size;) {
      for (Index index = mine[*axis].begin; index < mine[*axis].end; ++index, at += run)
        visit(index, Range{at, at + run});
    }
  }

  /// Calls visit(variable, position among the local entries) for each of them.
  template <class Visit>
  void for_each_entry(const Tensor& x, Visit visit) const {
    for_each_run(x, [&](Index variable, Range run) {
      for (Index at = run.begin; at < run.end; ++at) visit(variable, at);
    });
  }

  Extents extents;
  std::optional<int> axis;
};

/// What outliers do not move.
struct RobustMoments {
  explicit RobustMoments(std::vector<double> values);

  double median;
  /// The median absolute deviation of the values other than the median; 0 if there are none.
  double mad;
};

/// Some thousands of a tensor's observed entries, spread evenly. Every process has them all.
class EntrySample {
 public:
  /// Collective. `data` is not finite in its gaps.
  explicit EntrySample(const Tensor& data);

  /// Those of each variable. With a `half`, 0 or 1, every second one.
  [[nodiscard]] std::vector<std::vector<double>> values_of(const Variables& variables,
                                                           std::optional<int> half = {}) const;

 private:
  void draw(const Tensor& data, Index places);

  std::vector<Index> positions_;  // in vec(X)
  std::vector<double> values_;
};

/// Of a variable's centre and scale. Data that may have outliers needs the median and the MAD.
enum class Estimator { mean, median };

/// The options' `variable_axis`. If they ask for it to be found, it is the axis along which
/// neighbours differ in unit or offset, and whose own scales best predict held-out entries.
std::optional<int> choose_variable_axis(const EntrySample& sample, const Extents& extents,
                                        const SolverOptions& options, Estimator estimator);

}  // namespace tubal
