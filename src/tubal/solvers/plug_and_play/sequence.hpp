#pragma once

#include "tubal/solvers/plug_and_play/projection.hpp"
#include "tubal/tiles/apply_priors.hpp"

namespace tubal {

/// An array with its residual, which momentum combines without applying the operator.
struct Estimate {
  /// Collective.
  Estimate(Projection& projection, FloatArray values)
      : x(std::move(values)),
        residual(projection.residual_of(x)),
        held_out_error(projection.held_out_error(residual)) {}

  FloatArray x;
  std::vector<double> residual;
  double held_out_error;
};

/// The last two iterates of plug-and-play with momentum. Every call is collective.
class Sequence {
 public:
  explicit Sequence(const Estimate& start) : now_(start), before_(start) {}

  [[nodiscard]] const Estimate& now() const { return now_; }
  [[nodiscard]] double error() const { return now_.held_out_error; }

  /// x+ = denoise(project(x + momentum (x - x-)))
  void step(Projection& projection, FunctionRef<void(FloatArray&)> denoise, float momentum);

  void archive(Archive& to, const std::string& name, Projection& projection);

 private:
  Estimate now_;
  Estimate before_;
};

/// Collective.
void archive(Archive& to, const std::string& name, Projection& projection, Estimate& estimate);

}  // namespace tubal
