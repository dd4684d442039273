#pragma once

#include <vector>

#include "tubal/core/archive.hpp"
#include "tubal/tensor/side.hpp"
#include "tubal/tensor/space_sizes.hpp"
#include "tubal/tensor/strip_transform.hpp"
#include "tubal/tensor/tensor.hpp"

namespace tubal {

class Spectrum;

/// Tensors of one shape on one grid under one transform: their geometry and plans.
class Space {
 public:
  /// Collective.
  Space(const Grid& grid, Shape shape, const Transform& transform, Field field = Field::real);
  /// That of x.
  Space(const Tensor& x, const Transform& transform)
      : Space(x.grid(), x.shape(), transform, x.field()) {}

  [[nodiscard]] const SpaceSizes& sizes() const { return sizes_; }
  [[nodiscard]] const Grid& grid() const { return sizes_.grid; }
  [[nodiscard]] const Communicator& all() const { return grid().all(); }
  [[nodiscard]] const Shape& shape() const { return sizes_.shape; }
  [[nodiscard]] Field field() const { return sizes_.field; }
  [[nodiscard]] Index planes() const { return tiling().planes; }
  [[nodiscard]] const Side& left() const { return left_; }
  [[nodiscard]] const Side& right() const { return right_; }
  [[nodiscard]] const Tiling& tiling() const { return sizes_.tiling; }
  [[nodiscard]] const StripTransform& transform() const { return transform_; }
  [[nodiscard]] const std::vector<Slice>& slices() const { return transform_.slices(); }
  [[nodiscard]] Index slice_count() const { return std::ssize(slices()); }
  /// The slices of which this process is the owner.
  [[nodiscard]] const std::vector<Index>& owned() const { return owned_; }
  /// The largest rank that a slice can have.
  [[nodiscard]] Index full_rank() const { return sizes_.full_rank(); }

  [[nodiscard]] Tensor zeros() const { return {grid(), shape(), field()}; }

  void forward(const Tensor& x, Spectrum& coefficients) const;
  void inverse(const Spectrum& coefficients, Tensor& x) const;
  /// One strip of each. The inverse may destroy its input.
  void forward_strip(const Tensor& x, Index strip, double* coefficients) const;
  void inverse_strip(double* coefficients, Index strip, Tensor& x) const;

 private:
  SpaceSizes sizes_;
  StripTransform transform_;
  Side left_;
  Side right_;
  std::vector<Index> owned_;
  mutable StripScratch tubes_;
  mutable StripScratch coefficients_;
};

/// A tensor with its tubes transformed, still in tube layout.
class Spectrum : public Tiled {
 public:
  /// All zeros.
  explicit Spectrum(const Space& space) : Tiled(space.tiling()) {}
  Spectrum(const Space& space, const Tensor& x) : Spectrum(space) { space.forward(x, *this); }

  /// This process's block of one slice.
  void get(const Slice& slice, View block) const;
  void set(const Slice& slice, ConstView block);
};

/// Collective.
void archive(Archive& to, const std::string& name, Tensor& x);
void archive(Archive& to, const std::string& name, const Space& space, Spectrum& x);

/// Collective. The squared norm of each plane of x's transform.
std::vector<double> plane_energies(const Space& space, const Tensor& x);

}  // namespace tubal
