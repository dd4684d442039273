#include "support/tensors.hpp"

#include <cmath>

#include "tubal/core/box_copy.hpp"
#include "tubal/core/random.hpp"
#include "tubal/linalg/lapack.hpp"

namespace tubal::test {

const std::vector<Shape>& awkward_shapes() {
  static const std::vector<Shape> shapes{{1, 1, 1},  {5, 3, 1},  {3, 5, 2},  {9, 4, 3},
                                         {4, 11, 6}, {1, 6, 4},  {6, 1, 5},  {7, 6, 16},
                                         {5, 9, 17}, {2, 2, 45}, {70, 3, 32}};
  return shapes;
}

Tensor gaussian(Shape shape, std::uint64_t seed, const Grid& grid) {
  Tensor x(grid, shape);
  const Random random(seed, Stream::noise);
  x.fill([&](Index i, Index j, Index k) { return random.normal(x.position(i, j, k)); });
  return x;
}

Tensor complex_gaussian(Shape shape, std::uint64_t seed, const Grid& grid) {
  return gaussian({shape.n1, shape.n2, 2 * shape.n3}, seed, grid).reinterpreted(Field::complex);
}

std::vector<std::complex<double>> complex_entries(const Tensor& x) {
  std::vector<double> numbers = replicate(x);
  const Index size = x.shape().size();
  numbers.resize(2 * size);
  std::vector<std::complex<double>> entries(size);
  for (Index at = 0; at < size; ++at) entries[at] = {numbers[at], numbers[size + at]};
  return entries;
}

Tensor picture(Shape shape, const Grid& grid) {
  Tensor x(grid, shape);
  x.fill([](Index i, Index j, Index k) {
    const double radius = std::hypot(i - 7, j - 11);
    const double wave = std::sin(0.4 * radius + 0.2 * static_cast<double>(k));
    return 2 + wave + (i > j + 3 ? 0.7 : 0);
  });
  return x;
}

Tensor scaled(Tensor x, double factor) {
  for (double& value : x.local()) value *= factor;
  return x;
}

double relative_error(const Tensor& a, const Tensor& b) {
  const double size = norm(b);
  return distance(a, b) / (size > 0 ? size : 1);
}

std::vector<Transform> every_transform(Index n3) {
  Matrix random(Field::real, n3, n3);
  Random(7, Stream::matrix).fill_normal(random.values());
  Svd factors;
  svd(random, factors);
  const std::vector<double> q(factors.u.values().begin(), factors.u.values().end());
  return {{Transform::Kind::fft}, {Transform::Kind::dct}, {Transform::Kind::matrix, {}, q}};
}

const Grid& alone() {
  static const Grid grid(MPI_COMM_SELF);
  return grid;
}

Tensor moved_to(const Grid& grid, const Tensor& x) {
  const std::vector<double> whole = replicate(x);
  Tensor moved(grid, x.shape(), x.field());
  moved.fill([&](Index i, Index j, Index k) { return whole[x.position(i, j, k)]; });
  return moved;
}

void MemoryArchive::list(const std::string& name, std::vector<double>& values) {
  if (restoring_) {
    values = items_.at(name);
  } else {
    CHECK(items_.emplace(name, values).second);
  }
}

void MemoryArchive::block(const std::string& name, const Extents& extents, const Box& box,
                          std::span<double> values) {
  const Placement all = Placement::column_major(whole_box(extents));
  const Placement mine = Placement::column_major(box);
  if (restoring_) return copy_overlap(all, items_.at(name).data(), mine, values.data());
  std::vector<double> whole(count_entries(extents));
  copy_overlap(mine, values.data(), all, whole.data());
  savers_.sum(whole);
  list(name, whole);
}

}  // namespace tubal::test
