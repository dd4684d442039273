#pragma once

#include <cstdint>
#include <vector>

#include "tubal/problems/objective.hpp"
#include "tubal/problems/observed_entries.hpp"
#include "tubal/problems/packed_entries.hpp"

namespace tubal {

/// F = |P(X - Y)|^2 / 2. Its terms are f_j = (M/2) |X_j - Y_j|^2 for the M observed entries, in the
/// order of vec(X).
class Completion final : public Objective, public ObservedEntries {
 public:
  /// Collective. Entries that are not finite are missing. Those where a domain is zero are neither
  /// observed nor missing. A domain is real.
  explicit Completion(const Tensor& data, const Tensor* domain = nullptr);

  double evaluate(const Tensor& x, Tensor& gradient) override;
  double curvature(const Tensor& x, const Tensor& direction) override;
  [[nodiscard]] bool is_least_squares() const override { return true; }

  [[nodiscard]] Index terms() const override { return observed_; }
  double evaluate_batch(const Tensor& x, std::span<const Draw> batch, Tensor& gradient) override;
  std::optional<std::span<const Index>> own_terms() override;
  std::vector<double> term_curvatures() override { return {static_cast<double>(observed_)}; }
  [[nodiscard]] bool is_coherent() const override { return true; }

  Index hold_out(double share, std::uint64_t seed) override;
  double held_out_error(const Tensor& x) override;
  void release() override;

  double value_at_zero() override { return sum_of_squares() / 2; }
  [[nodiscard]] const ObservedEntries* observed_entries() const override { return this; }

  [[nodiscard]] Tensor data() const override;
  void keep_observed(Tensor& x) const override;
  void set_outside(Tensor& x, double value) const override;
  [[nodiscard]] double squared_misfit(const Tensor& x) const override;
  [[nodiscard]] std::array<std::vector<double>, 3> count_by_line() const override;
  [[nodiscard]] double relative_deviation() const override;
  double to_residual(Index strip, std::span<double> values) const override;
  [[nodiscard]] double observed_square(Index strip, std::span<const double> values) const override;
  [[nodiscard]] double held_out_square(Index strip, std::span<const double> values) const override;
  [[nodiscard]] double held_out_error_of(double square) const override;

 private:
  struct Term {
    Index local;  // among a Tensor's numbers
    double value;
  };
  [[nodiscard]] PackedEntries pack(const Tensor& data) const;
  [[nodiscard]] double sum_of_squares() const;
  void number_terms();

  Tiling tiling_;
  Range rows_;
  Range columns_;
  std::vector<bool> outside_;  // by local entry; empty with no domain
  PackedEntries entries_;
  Index observed_;
  double held_square_ = 0;
  mutable StripScratch strip_;
  // Built on the first batch: this process's terms, ascending.
  bool numbered_ = false;
  std::vector<Index> numbers_;
  std::vector<Term> terms_;  // their real parts, and then any imaginary ones
};

/// 1 where a completion's values exist, and else 0.
Tensor domain_of(const Objective& completion);

}  // namespace tubal
