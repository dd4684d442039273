#pragma once

#include <memory>
#include <optional>
#include <string>

#include "tubal/core/error.hpp"
#include "tubal/experiment/load/problem_kind.hpp"
#include "tubal/operators/operators.hpp"

namespace tubal {

/// How large an operator is, as far as the files' headers tell.
struct OperatorSize {
  /// Of the measurements' array.
  Extents extents;
  /// What the operator takes on this process.
  double bytes;
  Field field = Field::real;
  Index segments = 1;
  /// For when memory is short.
  std::string advice = "use more nodes";
};

/// All that a run does differently for one kind of operator. Every call is collective, and throws
/// InputError for keys or files that do not suit the kind. `y` is sensing.measurements, if given.
class SensingModel {
 public:
  virtual ~SensingModel() = default;

  /// The tensor's extents, as far as the operator's files give them.
  [[nodiscard]] virtual Extents implied_extents(const Communicator& /*all*/,
                                                const Config& /*config*/) const {
    throw InputError("sensing needs data.shape (--shape), which a matrix does not give");
  }
  [[nodiscard]] virtual OperatorSize size(const Grid& grid, const Config& config, const Axes& axes,
                                          const std::optional<ArrayHeader>& y) const = 0;
  /// A real operator will do for a complex problem.
  virtual std::unique_ptr<LinearOperator> make(Loader& loader,
                                               const std::optional<Array>& y) const = 0;
};

const SensingModel& snapshot_model();
const SensingModel& fourier_model();
/// For a matrix of any kind: dense, sparse, random, fast, or a caller's.
const SensingModel& matrix_model(const Communicator& all, const Config& config);

/// The share that a made mask lets pass.
double mask_rate(const Config& config);

/// 1 at that share of the entries, chosen at random, and else 0.
Tensor random_mask(const Loader& loader, Shape shape);

}  // namespace tubal
