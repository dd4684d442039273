#pragma once

#include <vector>

#include "tubal/problems/objective.hpp"
#include "tubal/tensor/tiled.hpp"

namespace tubal {

/// F = |P(X - Y)|^2 / 2. Its terms are f_j = (M/2) (X_j - Y_j)^2 for the M observed entries, in the
/// order of vec(X).
class Completion final : public Objective {
 public:
  /// Collective. Entries that are not finite are missing.
  explicit Completion(const Tensor& data);

  double evaluate(const Tensor& x, Tensor& gradient) override;
  double curvature(const Tensor& x, const Tensor& direction) override;
  [[nodiscard]] bool is_least_squares() const override { return true; }

  [[nodiscard]] Index terms() const override { return observed_; }
  double evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) override;
  std::vector<double> term_curvatures() override { return {static_cast<double>(observed_)}; }

  Index hold_out(double share, std::uint64_t seed) override;
  double held_out_error(const Tensor& x) override;
  void release() override;

  /// Collective: F(0).
  [[nodiscard]] double value_at_zero() const;
  /// Collective: the observed entries' deviation over their root mean square.
  [[nodiscard]] double relative_deviation() const;
  /// Y, with NaN where it is missing or held out.
  [[nodiscard]] Tensor data() const;

  /// Overwrites the observed entries of x with the data.
  void keep_observed(Tensor& x) const;

  // F is a sum over entries, so it can be evaluated a strip at a time, inside a Sweep.

  /// Turns a strip of X into that of the gradient, and returns its part of 2F.
  double to_residual(Index strip, std::span<double> values) const;
  /// A strip's part of the curvature.
  [[nodiscard]] double observed_square(Index strip, std::span<const double> values) const;

 private:
  struct Entry {
    Index plain;  // position in a Tensor's local entries
    Index tiled;
    double value;
  };
  /// Visits the entries in use, with their positions in vec(X).
  void for_each_observed(FunctionRef<void(const Entry&, Index position)> visit) const;
  void number_terms();

  Tiled data_;
  StripScratch scratch_;
  Index observed_ = 0;
  std::vector<Entry> held_out_;
  // Built on the first batch: this process's terms, ascending.
  bool numbered_ = false;
  std::vector<std::pair<Index, Entry>> terms_;
};

}  // namespace tubal
