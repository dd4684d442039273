#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tubal/core/archive.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/method/options.hpp"

namespace tubal {

enum class StopReason { converged, max_iterations, stalled, diverged, interrupted };

/// Where an iteration has led.
struct Iteration {
  Index number = 0;
  /// F at the new iterate. Between their checks the stochastic methods give a batch's estimate.
  double objective = 0;
  /// |X+ - X| / |X|, over a window of steps for the stochastic methods; infinite until known.
  double change = std::numeric_limits<double>::infinity();
  double step = 0;
  Index rank = 0;
  /// Of its work, for a method that follows a plan rather than converges.
  std::optional<double> share_done = {};
};

/// A running solver, as an observer may see it. Both calls are collective.
class SolverState {
 public:
  virtual ~SolverState() = default;
  /// Writes out the present iterate.
  virtual void estimate(Tensor& x) = 0;
  /// Saves or restores all that the solver needs to go on.
  virtual void archive(Archive& to) = 0;
};

/// Watches a solve. It is called on every process, and must answer alike on all.
class Observer {
 public:
  virtual ~Observer() = default;
  /// Before the first iteration; the place to restore a checkpoint.
  virtual void started(SolverState& /*state*/) {}
  /// Returns false to interrupt.
  virtual bool iterated(const Iteration& /*iteration*/, SolverState& /*state*/) { return true; }
  virtual void finished(StopReason /*reason*/, SolverState& /*state*/) {}
};

/// What a solver has found out, besides the tensor.
struct Findings {
  /// The ranks of the distinct transformed slices.
  std::vector<Index> slice_ranks = {};
  /// The relative error on measurements that the solver had not yet seen, if it held some out.
  std::optional<double> held_out_error = {};
  /// After divergence: a step that should converge.
  std::optional<double> suggested_step = {};
  std::vector<std::string> warnings = {};
  /// The root mean square error to expect in a completion's gaps, in the data's units, if entries
  /// were held out to tell.
  std::optional<double> gap_rmse = {};
  /// Whether the result was kept from going below zero only because the data never does.
  bool assumed_non_negative = false;
  /// Of the observed entries, where outliers were looked for.
  std::optional<double> outlier_share = {};
  /// The root mean square error to expect in a tensor that pnp has recovered, in its units, if
  /// held-out measurements can tell.
  std::optional<double> expected_rmse = {};
};

struct Result {
  Tensor x;
  StopReason reason;
  Iteration last;
  /// For least squares, sqrt(F(X) / F(0)).
  std::optional<double> residual;
  /// The options with every automatic choice filled in.
  SolverOptions options;
  Findings findings;
  /// Further tensors of x's shape that the method gives, by name.
  std::map<std::string, Tensor> others = {};
};

}  // namespace tubal
