#include "tubal/tensor/tiled.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"
#include "tubal/linalg/small_product.hpp"

namespace tubal {
namespace {

Index band_height(Index rows, Index planes) {
  const Index tallest = planes <= 4     ? 256
                        : planes <= 8   ? 128
                        : planes <= 32  ? 64
                        : planes <= 128 ? 32
                                        : 16;
  const Index bands = std::max<Index>(1, divide_up(rows, tallest));
  return round_up(std::max<Index>(1, divide_up(rows, bands)), vector_length);
}

}  // namespace

Tiling::Tiling(Index block_rows, Index block_columns, Index plane_count)
    : rows(block_rows),
      columns(block_columns),
      planes(plane_count),
      height(band_height(rows, planes)),
      bands(divide_up(rows, height)),
      stride((strip_size() / vector_length | 1) * vector_length) {}

Range Tiling::band_rows(Index band) const {
  return {band * height, std::min(rows, (band + 1) * height)};
}

void Tiling::read_strip(const double* plain, Index strip, double* values, double padding) const {
  for_each_run(strip, [&](Index at, Index tiled, Index length) {
    std::copy_n(plain + at, length, values + tiled);
    std::fill(values + tiled + length, values + tiled + height, padding);
  });
}

void Tiling::write_strip(const double* values, Index strip, double* plain) const {
  for_each_run(strip, [&](Index at, Index tiled, Index length) {
    std::copy_n(values + tiled, length, plain + at);
  });
}

void Tiled::assign_planes(const Tensor& x) {
  parallel_for(tiling_.strips(),
               [&](Index at) { tiling_.read_strip(x.local().data(), at, strip(at).data()); });
}

void Tiled::copy_planes(Tensor& x) const {
  parallel_for(tiling_.strips(),
               [&](Index at) { tiling_.write_strip(strip(at).data(), at, x.local().data()); });
}

std::span<double> StripScratch::mine() {
  Buffer& values = values_.mine();
  values.resize(size_);
  return values;
}

}  // namespace tubal
