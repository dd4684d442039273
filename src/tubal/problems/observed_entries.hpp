#pragma once

#include <array>
#include <span>
#include <vector>

#include "tubal/tensor/tensor.hpp"

namespace tubal {

/// The data of an objective that compares single entries of X with those of a tensor Y. It lets the
/// solvers work a strip at a time, inside a Pass, and lets the fillers see Y itself.
class ObservedEntries {
 public:
  virtual ~ObservedEntries() = default;

  /// Y, with NaN where it is missing.
  [[nodiscard]] virtual Tensor data() const = 0;
  /// Overwrites the observed entries of x with the data.
  virtual void keep_observed(Tensor& x) const = 0;
  /// Sets the entries of x that lie outside the domain, where no value exists at all. x may be real
  /// where the data is complex.
  virtual void set_outside(Tensor& x, double value) const = 0;
  /// Collective: the squared distance of x from the observed entries.
  [[nodiscard]] virtual double squared_misfit(const Tensor& x) const = 0;
  /// Collective: how many real numbers are observed in each row, each column and each plane.
  [[nodiscard]] virtual std::array<std::vector<double>, 3> count_by_line() const = 0;
  /// Collective: the observed entries' deviation over their root mean square.
  [[nodiscard]] virtual double relative_deviation() const = 0;

  /// Turns a strip of X into that of the gradient, and returns its part of 2F.
  virtual double to_residual(Index strip, std::span<double> values) const = 0;
  /// A strip's part of the curvature.
  [[nodiscard]] virtual double observed_square(Index strip,
                                               std::span<const double> values) const = 0;
  /// A strip's squared distance from the entries that are held out.
  [[nodiscard]] virtual double held_out_square(Index strip,
                                               std::span<const double> values) const = 0;
  /// Collective: the held-out error, given the sum of those over this process.
  [[nodiscard]] virtual double held_out_error_of(double square) const = 0;
};

}  // namespace tubal
