#pragma once

#include <memory>
#include <optional>

#include "tubal/experiment/load/gaps.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/options.hpp"

namespace tubal {

/// What an output keeps of the input; see Array.
struct Origin {
  [[nodiscard]] Array array_of(Extents extents, Tensor values) const {
    return {std::move(extents), std::move(values), type, format, source, {}, opacity};
  }

  std::string type = "float64";
  std::string format = {};
  std::string source = {};
  std::optional<Tensor> opacity = {};
};

/// A config's data, read or generated, and ready to solve.
struct Problem {
  /// Collective. |x - truth| / |truth| over the entries where the truth is known, if there is one.
  [[nodiscard]] std::optional<double> error_of(const Tensor& x) const;

  std::unique_ptr<Objective> objective;
  /// In the solver's order of axes, with NaN where it is not known.
  std::optional<Tensor> truth;
  /// Likewise.
  std::optional<Tensor> start;
  /// What output.given asks for, in the user's order of axes.
  std::optional<Array> given;
  /// The input's values outside data.domain, by local entry in the user's order of axes.
  std::vector<std::pair<Index, double>> outside;
  /// The values that were taken for markers of gaps, by local entry in the solver's order.
  std::vector<std::pair<Index, double>> markers;
  Origin origin;
  SolverOptions options;
  Digests digests;
  /// Hashes by which checkpoints of format 1 knew the data, where they differ from its files'.
  Digests former_hashes;
  Warnings warnings;
};

/// The steps of loading that all kinds of problem share. Every call is collective.
class Loader {
 public:
  /// Reads the options and data.truth.
  Loader(const Grid& grid, const Config& config, const Axes& axes);

  [[nodiscard]] const Config& config() const { return inputs.config(); }
  [[nodiscard]] const Axes& axes() const { return axes_; }
  [[nodiscard]] std::uint64_t seed() const { return problem.options.seed; }
  [[nodiscard]] double noise() const { return config().number("generate.noise").value_or(0); }

  // These give tensors in the solver's order of axes.

  /// A file with no gaps.
  Tensor read_truth(const std::string& key);
  /// What generate.tensor asks for.
  [[nodiscard]] Tensor generate() const;
  /// Cut to data.truth_rank, if that is given.
  [[nodiscard]] Tensor truncated(Tensor truth) const;

  Problem finish() &&;

  Inputs inputs;
  Problem problem;

 private:
  void require_rank(const char* key, Index rank) const;

  const Axes& axes_;
  Transform transform_;
};

}  // namespace tubal
