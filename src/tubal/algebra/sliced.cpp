#include "tubal/algebra/sliced.hpp"

#include "tubal/parallel/memory.hpp"

namespace tubal {

void require_room_to_slice(const Tensor& x, std::initializer_list<Shape> shapes,
                           const Transform& transform, const std::string& what) {
  const Grid& grid = x.grid();
  double bytes = 0;
  for (const Shape shape : shapes) {
    const SpaceSizes sizes(grid, shape, transform, x.field());
    const bool holds_slices = grid.all().process() < sizes.slice_count;
    const double slice = 16 * static_cast<double>(shape.n1) * static_cast<double>(shape.n2);
    bytes += sizes.tensor_bytes() + SliceLayout::bytes(sizes) +
             (holds_slices ? 2 * slice * thread_count() : 0);
  }
  require_memory(grid.all(), bytes, what, "use more nodes");
}

}  // namespace tubal
