#pragma once

#include "tubal/algebra/shrinker.hpp"
#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

extern const MethodDescriptor nuclear_method;

/// The baseline of least tensor nuclear norm among the tensors that match the data, with no mean
/// removed and no entry held out. It is ADMM with residual balancing (Boyd et al. 2011), since a
/// threshold that only falls brings the iterate to rest short of the minimiser.
class NuclearNorm final : public Solver {
 public:
  NuclearNorm(const Objective& completion, const SolverOptions& options);

  Advance advance() override;
  void estimate(Tensor& x) override { x = x_; }
  void archive(Archive& to) override;
  void report(Result& result) override;
  /// Only a checkpoint of release 0.2 or before can claim that a plan has ended.
  [[nodiscard]] bool is_done() const override { return false; }

 private:
  struct Residuals {
    double misfit;   ///< |P(Y - X)|
    double moved;    ///< in the gaps
    double balance;  ///< the relative primal residual over the relative dual one
  };
  [[nodiscard]] Residuals measure() const;

  const ObservedEntries& entries_;
  Space space_;
  std::unique_ptr<Shrinker> shrinker_;
  std::optional<Index> rank_limit_;
  Tensor data_;  // Y
  Tensor x_;
  Tensor z_;
  double data_norm_ = 0;
  double threshold_ = 0;
  bool is_capped_ = false;
};

}  // namespace tubal
