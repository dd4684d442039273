#include "tubal/experiment/load/problem_kind.hpp"

#include "tubal/core/error.hpp"

namespace tubal {

const ProblemKind& kind_of(const Config& config) {
  const bool measures = !config.is("sensing.operator", "none") || config.has("sensing.matrix") ||
                        config.has("sensing.measurements") || config.has("sensing.coils") ||
                        !config.is("sensing.mask", "auto");
  return measures ? sensing_kind() : completion_kind();
}

void forbid(bool contradiction, const char* message) {
  if (contradiction) throw InputError(message);
}

std::string describe_tensor(const Extents& extents, const Problem& problem) {
  return (problem.objective->field() == Field::complex ? "complex " : "") + to_string(extents);
}

}  // namespace tubal
