#pragma once

#include <map>
#include <vector>

#include <complex>
#include "support/catch.hpp"
#include "tubal/core/archive.hpp"
#include "tubal/tensor/tensor.hpp"
#include "tubal/tensor/transform.hpp"

namespace tubal::test {

/// Odd and even tubes, short and long ones, tall and wide slices, sizes that do not divide among
/// the processes, and sizes that leave some processes nothing.
const std::vector<Shape>& awkward_shapes();

Tensor gaussian(Shape shape, std::uint64_t seed, const Grid& grid = world());
Tensor complex_gaussian(Shape shape, std::uint64_t seed, const Grid& grid = world());
/// vec(X), on every process.
std::vector<std::complex<double>> complex_entries(const Tensor& x);
/// Curved waves with a diagonal edge: smooth, but of no low rank.
Tensor picture(Shape shape, const Grid& grid = world());
Tensor scaled(Tensor x, double factor);
/// |a - b| / |b|, or |a| if b is zero.
double relative_error(const Tensor& a, const Tensor& b);

/// The FFT, the DCT and a random orthogonal matrix.
std::vector<Transform> every_transform(Index n3);

/// A grid of this process alone.
const Grid& alone();
/// A tensor on any grid, brought to `grid`.
Tensor moved_to(const Grid& grid, const Tensor& x);

/// An archive in memory that every process holds whole, so that any grid can restore from it.
class MemoryArchive final : public Archive {
 public:
  explicit MemoryArchive(Communicator savers) : savers_(std::move(savers)) {}
  void rewind() { restoring_ = true; }

  [[nodiscard]] bool restoring() const override { return restoring_; }
  [[nodiscard]] bool has(const std::string& name) const override {
    return !restoring_ || items_.contains(name);
  }
  void list(const std::string& name, std::vector<double>& values) override;
  void block(const std::string& name, const Extents& extents, const Box& box,
             std::span<double> values) override;

 private:
  Communicator savers_;
  bool restoring_ = false;
  std::map<std::string, std::vector<double>> items_;
};

/// How many times this process has called operator new.
Index allocations();

}  // namespace tubal::test
