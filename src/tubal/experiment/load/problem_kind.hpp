#pragma once

#include <string>
#include <string_view>

#include "tubal/experiment/load/problem.hpp"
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
};

/// All that a run does differently for one kind of problem. Calls that take a grid or a loader are
/// collective, and each throws InputError for keys or files that do not suit the kind.
class ProblemKind {
 public:
  virtual ~ProblemKind() = default;

  /// As in summary.json.
  [[nodiscard]] virtual std::string_view name() const = 0;
  virtual void check_keys(const Config& config) const = 0;
  [[nodiscard]] virtual ProblemSize size(const Grid& grid, const Config& config,
                                         const Axes& axes) const = 0;
  /// Gives the loader's problem its objective.
  virtual void load(Loader& loader, const ProblemSize& size) const = 0;
  /// "completing a 20x20x10 tensor, 1200 entries observed"
  [[nodiscard]] virtual std::string introduce(const Extents& extents,
                                              const Problem& problem) const = 0;
};

const ProblemKind& completion_kind();
const ProblemKind& sensing_kind();

/// The kind that a config's keys ask for.
const ProblemKind& kind_of(const Config& config);

/// Throws InputError with the message if there is a contradiction.
void forbid(bool contradiction, const char* message);

}  // namespace tubal
