#pragma once

#include <memory>
#include <optional>

#include "tubal/experiment/load/gaps.hpp"
#include "tubal/problems/objective.hpp"
#include "tubal/solvers/methods.hpp"

namespace tubal {

/// How large a problem is, as far as the files' headers tell.
struct ProblemSize {
  ProblemOutline outline;
  /// Of what output.given would hold.
  Extents given_extents;
  /// What the problem and its truth take on this process.
  double bytes;
  /// For when that is too much.
  std::string advice;
  /// See Transform. Each shot of a snapshot is one.
  Index segments = 1;
};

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
  /// What the result holds outside data.domain, or where no coil sees, by local number in the
  /// user's order of axes.
  std::vector<std::pair<Index, double>> outside;
  /// The values that were taken for markers of gaps, by local entry in the solver's order.
  std::vector<std::pair<Index, double>> markers;
  Origin origin;
  SolverOptions options;
  /// The values that loading found for keys that were `auto`.
  std::map<std::string, std::string> settled_keys;
  Digests digests;
  /// Hashes by which checkpoints of format 1 knew the data, where they differ from its files'.
  Digests former_hashes;
  /// They hold only if the result is one of low rank.
  Warnings low_rank_warnings;
  Warnings warnings;
};

/// The steps of loading that all kinds of problem share. Every call is collective.
class Loader {
 public:
  /// Reads the options and data.truth.
  Loader(const Config& config, const Axes& axes, const ProblemSize& size);

  [[nodiscard]] const Config& config() const { return inputs.config(); }
  [[nodiscard]] const Axes& axes() const { return axes_; }
  [[nodiscard]] const ProblemSize& size() const { return size_; }
  [[nodiscard]] Field field() const { return size_.outline.field; }
  [[nodiscard]] std::uint64_t seed() const { return problem.options.seed; }
  [[nodiscard]] double noise() const { return config().number("generate.noise").value_or(0); }

  /// Passes on what reading a file had to say.
  Array noted(Array array);

  // These give tensors of the problem's field, in the solver's order of axes.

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
  const ProblemSize& size_;
  Transform transform_;
};

/// What generate.field comes to.
Field generated_field(const Config& config);

}  // namespace tubal
