#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// Whether the error on held-out measurements is like that of the tensor.
enum class ShowsError {
  unknown,  ///< a solver tests it on a made scene
  fully,
  partly,  ///< it is too low, but still tells a better result from a worse one
  not_at_all,
};

/// Which measurements are held out together, to validate a result.
struct HoldOutGroups {
  /// Groups are numbered from 0 to below this, alike on every process. Some may be empty.
  Index count = 0;
  /// The group of each owned measurement; empty for one that must never be held out.
  std::vector<std::optional<Index>> of_owned;
  ShowsError show_error = ShowsError::unknown;
};

/// A linear map A from tensors to M measurements. Only `apply` and `adjoint` are required.
///
/// Each measurement is owned by one process. A list of values has those of `owned()`, in that
/// order. If the operator is complex, so are its tensors, and each measurement takes two values:
/// its real part, and then its imaginary part.
///
/// Every virtual function is collective. To refuse input, throw InputError on every process, as
/// Communicator::agree does.
class LinearOperator {
 public:
  /// The measurements go to the processes in even, consecutive parts, as `split` assigns them.
  LinearOperator(Grid grid, Shape shape, Index measurements, Field field = Field::real);
  virtual ~LinearOperator() = default;

  [[nodiscard]] const Grid& grid() const { return grid_; }
  /// Of the tensors that it measures.
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] Field field() const { return field_; }
  /// M.
  [[nodiscard]] Index measurements() const { return measurements_; }
  /// The numbers of this process's measurements, from 0 and ascending.
  [[nodiscard]] const std::vector<Index>& owned() const { return owned_; }
  /// The length of this process's lists of values.
  [[nodiscard]] Index value_count() const { return parts(field_) * std::ssize(owned_); }

  /// Overwrites `values` with A x.
  virtual void apply(const Tensor& x, std::span<double> values) = 0;
  /// Overwrites x with A^H values, where A^H is the conjugate transpose.
  virtual void adjoint(std::span<const double> values, Tensor& x) = 0;

  /// With r = A x - y, and a weight in the diagonal W for each owned measurement: returns
  /// r^H W r / 2, and overwrites the gradient with A^H W r. By default it calls the two above.
  virtual double misfit(const Tensor& x, std::span<const double> y, std::span<const double> weights,
                        Tensor& gradient);

  /// |A_j|^2 for every row j, or a single number that stands for all. The stochastic solvers take
  /// their first step from it. By default it is the largest, as 32 random tensors estimate it.
  virtual std::vector<double> squared_row_norms();
  /// Whether a row may be near a tensor of low rank, as a pixel or a Fourier mode is. Random rows
  /// are not, and so allow a longer stochastic step.
  [[nodiscard]] virtual bool is_coherent() const { return true; }

  /// By default each measurement is a group of its own. Group those that nearly repeat one another,
  /// such as the coils' views of one sample, or held-out errors would be too low.
  [[nodiscard]] virtual HoldOutGroups hold_out_groups() const {
    return {measurements_, {owned_.begin(), owned_.end()}};
  }

  /// The array in which users keep the measurements. By default it is a vector of M.
  [[nodiscard]] virtual Extents array_extents() const { return {measurements_}; }
  /// Where the owned measurements lie in that array, counted in column-major order.
  [[nodiscard]] virtual std::vector<Index> array_positions() const { return owned_; }

 protected:
  /// Collective. Shares the measurements out in another way, and so sets M. Each number from 0 to
  /// M - 1 must be given by just one process, in ascending order.
  void own(std::vector<Index> numbers);

 private:
  Grid grid_;
  Shape shape_;
  Field field_;
  Index measurements_;
  std::vector<Index> owned_;
  std::vector<double> residuals_;
};

/// Collective. Tests `adjoint` against `apply` on a random x and y, and returns the difference of
/// <A x, y> and <x, A^H y> over their expected size. That is near 1e-16 for a true adjoint in
/// double precision, and near 1 for a wrong one.
double dot_test(LinearOperator& map, std::uint64_t seed = 1);

/// Collective. Throws InputError if the dot test fails by more than single precision explains.
void require_adjoint(LinearOperator& map);

/// Collective. This process's values, from an array that has the operator's `array_extents`. A
/// vector may lie along any axis, and a real array will do for a complex operator.
std::vector<double> owned_values(const LinearOperator& map, const Tensor& array);

/// Collective. The reverse, with zeros where nothing is measured.
Tensor to_array(const LinearOperator& map, std::span<const double> values);

}  // namespace tubal
