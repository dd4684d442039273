#pragma once

#include <optional>

#include "tubal/priors/block.hpp"

namespace tubal {

/// Preconditioned conjugate gradients on a quadratic energy, whose apply_hessian(x, image) gives
/// zero at the known entries. It refers to the energy and to x.
template <class Energy>
class GapDescent {
 public:
  GapDescent(Energy& energy, Block& x, double least_progress)
      : energy_(energy),
        x_(x),
        least_progress_(least_progress),
        residual_(x.extents),
        direction_(x.extents),
        image_(x.extents) {
    energy_.apply_hessian(x_, image_);
    combine(-1, image_.values, 0, residual_.values);
  }

  [[nodiscard]] const Block& residual() const { return residual_; }
  [[nodiscard]] const Block& direction() const { return direction_; }

  /// Moves x, given the preconditioned residual. Returns the multiple of the direction that it
  /// added, or nothing if x is at the minimum.
  std::optional<float> step(const Block& preconditioned) {
    const double progress = dot(residual_.values, preconditioned.values);
    combine(1, preconditioned.values, static_cast<float>(progress / last_progress_),
            direction_.values);
    last_progress_ = progress;
    energy_.apply_hessian(direction_, image_);
    const double curvature = dot(direction_.values, image_.values);
    if (!(progress > least_progress_ && curvature > 0)) return std::nullopt;
    const auto length = static_cast<float>(progress / curvature);
    combine(length, direction_.values, 1, x_.values);
    combine(-length, image_.values, 1, residual_.values);
    return length;
  }

 private:
  Energy& energy_;
  Block& x_;
  double least_progress_;
  double last_progress_ = 1;
  Block residual_;
  Block direction_;
  Block image_;
};

}  // namespace tubal
