#pragma once

#include "tubal/tiles/scheduler.hpp"

namespace tubal {

/// The weighted squared error on held-out entries, after each step of a filler.
struct ValidationLoss {
  const FloatArray& truth;
  const FloatArray& weights;
  /// Each tile's error by step; zeros for those of other processes.
  std::vector<std::vector<double>> curves = {};

  /// Collective. The error after each step, over all the tiles.
  [[nodiscard]] std::vector<double> errors() const;
};

/// Follows one tile's validation loss, stops when that no longer falls, and keeps the best step.
class EarlyStopping {
 public:
  /// It writes the loss after each step to `curve`.
  EarlyStopping(const Tile& tile, const Block& start, const Block& truth, const Block& weights,
                Index patience, std::span<double> curve);

  bool go_on(const Block& x);
  void take_best(Block& x) {
    if (!best_.values.empty()) x = std::move(best_);
  }

 private:
  struct HeldEntry {
    Index at;
    float truth;
    float weight;
  };
  [[nodiscard]] double error_of(const Block& x) const;

  Index patience_;
  std::span<double> curve_;
  std::vector<HeldEntry> held_;
  double start_error_ = 0;
  Index steps_ = 0;
  Block best_;
  double best_error_ = 0;
};

}  // namespace tubal
