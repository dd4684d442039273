#include "tubal/tensor/halo.hpp"

#include <algorithm>

namespace tubal {

Halo::Halo(const Grid& grid, Shape shape)
    : shape_(shape),
      rows_(grid.rows(shape.n1)),
      columns_(grid.columns(shape.n2)),
      known_(intersect(Box{{rows_.begin - 1, rows_.end + 1},
                           {columns_.begin - 1, columns_.end + 1},
                           {0, shape.n3}},
                       whole_box({shape.n1, shape.n2, shape.n3}))),
      values_((rows_.size() + 2) * (columns_.size() + 2) * shape.n3),
      move_(grid.all(), Placement::column_major({rows_, columns_, {0, shape.n3}}),
            {known_, column_major_strides({rows_.size() + 2, columns_.size() + 2, shape.n3})}) {}

void Halo::fill(const Tensor& x) {
  move_.forward(x.local().data(), &values_[offset(known_[0].begin, known_[1].begin, 0)]);
  if (x.local().empty()) return;
  for (Index k = 0; k < shape_.n3; ++k) {
    for (Index j = known_[1].begin; j < known_[1].end; ++j) {
      if (rows_.begin == 0) values_[offset(-1, j, k)] = values_[offset(0, j, k)];
      if (rows_.end == shape_.n1)
        values_[offset(shape_.n1, j, k)] = values_[offset(shape_.n1 - 1, j, k)];
    }
    const auto mirror = [&](Index edge, Index beyond) {
      std::copy_n(&values_[offset(rows_.begin - 1, edge, k)], rows_.size() + 2,
                  &values_[offset(rows_.begin - 1, beyond, k)]);
    };
    if (columns_.begin == 0) mirror(0, -1);
    if (columns_.end == shape_.n2) mirror(shape_.n2 - 1, shape_.n2);
  }
}

}  // namespace tubal
