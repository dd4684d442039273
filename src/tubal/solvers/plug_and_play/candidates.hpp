#pragma once

#include "tubal/priors/prior.hpp"
#include "tubal/solvers/method/options.hpp"
#include "tubal/solvers/plug_and_play/probes.hpp"

// The denoisers that plug-and-play runs, with all their schedules.

namespace tubal {

/// Weights of total variation along the tubes.
inline constexpr float weak_tubes = 0.1F;
inline constexpr float strong_tubes = 2;

/// The denoiser's noise level is a share of the held-out error, and that share falls geometrically
/// over the steps. It stays at its last value after them.
struct Continuation {
  Index steps;
  double first;
  double last;
  float momentum;

  [[nodiscard]] double share(Index step) const;
};

/// The mean of some priors, and how to run it.
struct Denoiser {
  /// Empty for total variation.
  std::vector<Shape> patches;
  std::vector<std::unique_ptr<Prior>> priors;
  Continuation continuation;
  /// The share that is added to its error when it is compared with others.
  double penalty = 0;
};

/// What decides the candidates.
struct RecoveryTraits {
  Extents extents;
  Effort effort;
  Insight insight;
  /// Whether each step reaches the measurements, or only approaches them.
  bool projects_exactly;
  /// Whether measurements are held out in groups, as lines of k-space are.
  bool has_groups;

  /// Whether held-out measurements cannot even choose a prior.
  [[nodiscard]] bool is_blind() const { return insight == Insight::none; }
};

/// Total variation, from a constant.
Denoiser start_candidate(const RecoveryTraits& traits);

/// The patches that all shapes go on from. Compared any earlier, the shape that is quickest to mend
/// the start would win, and not the best. Empty if there is to be no comparison.
std::optional<Denoiser> warm_up_candidate(const RecoveryTraits& traits);

/// Those among which held-out measurements choose; at least one. See SolverOptions::patches.
std::vector<Denoiser> main_candidates(const RecoveryTraits& traits,
                                      const std::optional<std::vector<Shape>>& patches);

}  // namespace tubal
