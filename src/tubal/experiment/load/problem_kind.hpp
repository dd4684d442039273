#pragma once

#include <string>
#include <string_view>

#include "tubal/experiment/load/problem.hpp"

namespace tubal {

/// All that a run does differently for one kind of problem. Calls that take a grid or a loader are
/// collective, and each throws InputError for keys or files that do not suit the kind.
class ProblemKind {
 public:
  virtual ~ProblemKind() = default;

  /// As in summary.json.
  [[nodiscard]] virtual std::string_view name() const = 0;
  virtual void check_keys(const Config& config) const = 0;
  /// The tensor's, where neither data.shape nor a file of the tensor itself gives them.
  [[nodiscard]] virtual Extents implied_extents(const Communicator& /*all*/,
                                                const Config& /*config*/) const {
    return {};
  }
  /// `field` is that of the tensor which is read or made.
  [[nodiscard]] virtual ProblemSize size(const Grid& grid, const Config& config, const Axes& axes,
                                         Field field) const = 0;
  /// Gives the loader's problem its objective.
  virtual void load(Loader& loader) const = 0;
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

/// "20x20x10", or "complex 20x20x10"
std::string describe_tensor(const Extents& extents, const Problem& problem);

}  // namespace tubal
