#pragma once

#include <array>
#include <memory>
#include <vector>

#include "tubal/parallel/redistribution.hpp"
#include "tubal/tensor/strip_transform.hpp"

namespace tubal {

/// The eigenvalues of the Laplacian without wrap-around along some of an array's axes. That of
/// coefficient (i, j, k) is rows[i] + columns[j] + tubes[k].
struct Frequencies {
  /// Axes count from 0.
  Frequencies(const Extents& extents, const std::vector<int>& axes);

  double operator()(Index i, Index j, Index k) const { return rows[i] + columns[j] + tubes[k]; }

  std::vector<double> rows;
  std::vector<double> columns;
  std::vector<double> tubes;
};

/// The orthonormal DCT along every axis, which makes such Laplacians diagonal. It works in place,
/// and its result stays in tube layout. Every call is collective.
class CosineBasis {
 public:
  /// At least three axes.
  CosineBasis(const Grid& grid, const Extents& extents);

  void forward(Tensor& x);
  void inverse(Tensor& x);
  /// Along the tubes alone.
  void forward_tubes(Tensor& x) { tubes_.apply(x.local().data(), Way::forward); }
  void inverse_tubes(Tensor& x) { tubes_.apply(x.local().data(), Way::inverse); }

  /// Applies (1 + spread Laplacian)^-2, a positive kernel of variance 4 spread.
  void blur(Tensor& x, const Frequencies& frequencies, double spread);

 private:
  enum class Way { forward, inverse };

  /// Transforms the rows of a local column-major matrix.
  class Lines {
   public:
    Lines(Index count, const Extents& axes);
    void apply(double* matrix, Way way);

   private:
    Tiling tiling_;
    StripTransform transform_;
    StripScratch in_;
    StripScratch out_;
  };

  /// Brings whole lines along axis 0 or 1 to one process, as the rows of a matrix.
  struct Pencils {
    Redistribution move;
    Lines lines;
  };
  Pencils make_pencils(const Grid& grid, Shape shape, int axis);
  void apply(Tensor& x, Way way);

  Buffer pencils_;
  Lines tubes_;
  std::array<Pencils, 2> across_;
};

}  // namespace tubal
