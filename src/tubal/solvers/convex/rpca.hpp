#pragma once

#include "tubal/algebra/shrinker.hpp"
#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

extern const MethodDescriptor rpca_method;

/// The convex baseline of Lu, Feng, Chen, Liu, Lin and Yan (CVPR 2016): the least tensor nuclear
/// norm of L plus lambda |S|_1, with L + S = Y on the observed entries, by ADMM with a rising
/// penalty mu.
class ConvexSeparation final : public Solver {
 public:
  ConvexSeparation(Objective& completion, const SolverOptions& options);

  Advance advance() override;
  void estimate(Tensor& x) override { x = low_rank_; }
  void archive(Archive& to) override;
  void report(Result& result) override;

 private:
  const Objective& completion_;
  Space space_;
  std::unique_ptr<Shrinker> shrinker_;
  Tensor data_;
  Tensor low_rank_;
  Tensor sparse_;
  Tensor dual_;  // over mu
  Tensor work_;
  double lambda_;
  double size_;       // of the data
  double threshold_;  // 1 / mu, for the singular values under the orthogonal transform
};

}  // namespace tubal
