#pragma once

#include "tubal/algebra/factored.hpp"
#include "tubal/problems/evaluator.hpp"
#include "tubal/solvers/method/result.hpp"

namespace tubal {

/// What one iteration tells the loop that decides when to stop.
struct Advance {
  enum class Outlook {
    open,       ///< the change decides
    unsettled,  ///< more is planned, however small the change
    stuck,      ///< no step lowers the objective
    complete,   ///< the method's own plan has ended
  };

  double objective;
  double change;
  double step;
  Index rank;
  Outlook outlook = Outlook::open;
  std::optional<double> share_done = {};
};

/// One iterative method. It neither stops itself nor logs. Every call is collective.
class Solver : public SolverState {
 public:
  virtual Advance advance() = 0;
  /// Before the first iteration, and only if the method's descriptor allows it.
  virtual void start_from(const Tensor& /*start*/) {}
  /// Whether its plan has ended, for a solver whose plan a resumed run may have lengthened.
  [[nodiscard]] virtual bool is_done() const { return true; }
  /// Adds what it has found, and the choices that it has made, to a result.
  virtual void report(Result& result) = 0;
};

/// The options' transform, once they are resolved.
Transform transform_of(const SolverOptions& options);

/// The tensor's axes, with those of its tubes taken apart.
Extents extents_of(const Shape& shape, const SolverOptions& options);

/// How far F may seem to rise from `value` through rounding alone, where F(0) = `initial`.
double rounding_slack(double value, double initial);

/// |X+ - X| / |X|, which is infinite on leaving zero.
double relative_change(double distance, double size);

/// The real numbers in an objective's terms, to compare with degrees of freedom.
inline Index real_terms(const Objective& objective) {
  return parts(objective.field()) * objective.terms();
}

/// The Marchenko-Pastur edge: the largest singular value of white noise with this squared norm,
/// which is its deviation times sqrt(n1) + sqrt(n2).
double marchenko_pastur_edge(const Space& space, double squared_norm);

/// A solver whose iterate is factored.
class FactoredSolver : public Solver {
 public:
  FactoredSolver(Objective& objective, const SolverOptions& options);

  void estimate(Tensor& x) override { evaluator_.expand(x_, x); }
  void start_from(const Tensor& start) override;
  void report(Result& result) override;

 protected:
  Objective& objective_;
  SolverOptions options_;
  Space space_;
  Evaluator evaluator_;
  Factored x_;
};

}  // namespace tubal
