#pragma once

#include <optional>
#include <span>
#include <vector>

#include "tubal/core/random.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/method/options.hpp"

namespace tubal {

/// Draws batches whose weighted sum of terms is an unbiased estimate of F. A uniform batch is the
/// first b terms of a random order. Others take one draw from each of b equally likely runs of
/// terms, weighted 1 / (b M p_j). Either way a term can tell by itself whether it is drawn, so a
/// process looks only at its own.
class Sampler {
 public:
  /// Collective.
  Sampler(Objective& objective, const SolverOptions& options);

  /// This process's part of a batch that is the same on any number of them. Valid until the next
  /// call.
  std::span<const Draw> draw(Index round);

  /// Collective. The largest curvature of a weighted term, by which its noise limits the step.
  [[nodiscard]] double term_curvature(const std::vector<double>& curvatures) const;

 private:
  /// A term's part of the line from 0 to b.
  struct Chance {
    Index term;
    double probability;
    double begin;
    double end;
  };
  void lay_out_chances(std::span<const double> weights);
  void draw_uniform(const Random& random);
  void draw_weighted(const Random& random);

  Communicator all_;
  Index terms_;
  Index size_;
  std::uint64_t seed_;
  std::optional<std::span<const Index>> own_;
  bool is_uniform_ = true;
  std::vector<Chance> chances_;
  std::vector<Index> turns_;  // of the own terms, in the random order
  std::vector<Draw> batch_;
};

}  // namespace tubal
