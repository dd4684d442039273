#pragma once

#include "tubal/solvers/ensemble/fill_data.hpp"
#include "tubal/solvers/robust/review.hpp"

namespace tubal {

/// The functions of shapes.hpp on whole arrays, which are laid out as FillData::y. They look along
/// the first two long axes that hold no variables, or in a table down the columns. Every call is
/// collective.
class ShapeMaps {
 public:
  /// It refers to `data`.
  ShapeMaps(FillData& data, const Scaling& scaling);

  [[nodiscard]] Structure structure() const { return structure_; }

  /// The gaps of y are taken from `guess`.
  [[nodiscard]] FloatArray spikes(const FloatArray& y, const FloatArray& guess,
                                  double sensitivity) const;
  [[nodiscard]] FloatArray peaks(const FloatArray& y, const FloatArray& guess,
                                 const FloatArray& flagged) const;

 private:
  /// `work` sees y without gaps, and the other array.
  [[nodiscard]] FloatArray map(const FloatArray& y, const FloatArray& guess,
                               const FloatArray& other,
                               FunctionRef<Block(const Block&, const Block&)> work) const;

  FillData& data_;
  bool has_columns_;
  std::vector<int> axes_;
  Structure structure_ = Structure::series;
};

/// Collective. Whether data that seems to be of low rank under noise is a picture, whose detail
/// would pass for outliers. That includes a blank sky with stars, and a dark frame with hot pixels,
/// which the fit takes for content.
bool is_a_picture(const Objective& inliers, const Tensor& data, const Tensor& model,
                  const Scaling& scaling, const SolverOptions& options);

}  // namespace tubal
