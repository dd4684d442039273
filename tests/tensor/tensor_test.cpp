#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "support/tensors.hpp"
#include "tubal/core/random.hpp"
#include "tubal/tensor/slice_layout.hpp"

namespace tubal::test {
namespace {

/// Entry (frequency, k) of the transform's matrix, from its definition.
std::complex<double> defined_weight(const Transform& transform, Index n3, Index frequency,
                                    Index k) {
  if (transform.kind == Transform::Kind::matrix) return transform.matrix[frequency + n3 * k];
  std::complex<double> weight = 1;
  for (const Index length : transform.axes.empty() ? Extents{n3} : transform.axes) {
    const auto n = static_cast<double>(length);
    const auto f = static_cast<double>(frequency % length);
    const auto t = static_cast<double>(k % length);
    if (transform.kind == Transform::Kind::fft) {
      weight *= std::polar(1.0, -2 * std::numbers::pi * f * t / n);
    } else {
      weight *= std::sqrt((f == 0 ? 1 : 2) / n) * std::cos(std::numbers::pi * f * (t + 0.5) / n);
    }
    frequency /= length;
    k /= length;
  }
  return weight;
}

void check_slices_against_definition(Shape shape, const Transform& transform) {
  CAPTURE(to_string(shape), transform.kind);
  const Tensor x = gaussian(shape, 1);
  const std::vector<double> whole = replicate(x);
  const Space space(world(), shape, transform);
  CHECK(space.sizes().slice_count == space.slice_count());
  SliceLayout layout(space);
  layout.load(Spectrum(space, x));
  layout.move_to_slices();
  double worst = 0;
  for (Index item = layout.mine().begin; item < layout.mine().end; ++item) {
    const Slice& slice = layout.slice(item);
    Matrix matrix;
    layout.get(item, matrix);
    for (Index at = 0; at < shape.n1 * shape.n2; ++at) {
      std::complex<double> expected = 0;
      for (Index k = 0; k < shape.n3; ++k) {
        expected += defined_weight(transform, shape.n3, slice.frequency, k) *
                    whole[at + shape.n1 * shape.n2 * k];
      }
      const double* found = matrix.view().at(at, 0);
      const std::complex<double> value(found[0], slice.field == Field::complex ? found[1] : 0);
      worst = std::max(worst, std::abs(value - slice.scale * expected));
    }
  }
  CHECK(worst < 1e-11);

  layout.move_to_tubes();
  Spectrum back(space);
  layout.store(back);
  Tensor restored(world(), shape);
  space.inverse(back, restored);
  CHECK(relative_error(restored, x) < 1e-14);
}

}  // namespace

TEST_CASE("the Fourier transform in lanes equals its definition on every vector unit", "[tensor]") {
  const auto unit =
      static_cast<VectorUnit>(GENERATE(range(0, static_cast<int>(best_vector_unit()) + 1)));
  const Index length = GENERATE(16, 18, 27, 32, 67, 129, 134, 191, 288);
  constexpr Index height = 24;
  const std::vector<Slice> slices = slices_of({}, length);
  const LaneFourier fourier(length, slices, unit);
  Buffer tubes(height * length);
  Random(1, Stream::matrix).fill_normal(tubes);
  Buffer planes(tubes.size());
  fourier.forward(tubes.data(), height, planes.data());
  double worst = 0;
  for (const Slice& slice : slices) {
    for (const Index lane : {0, 11, 23}) {
      std::complex<double> expected = 0;
      for (Index k = 0; k < length; ++k)
        expected += defined_weight({}, length, slice.frequency, k) * tubes[lane + height * k];
      const double* found = &planes[lane + height * slice.plane];
      const std::complex<double> value(found[0], slice.field == Field::complex ? found[height] : 0);
      worst = std::max(worst, std::abs(value - slice.scale * expected));
    }
  }
  CHECK(worst < 1e-12);
  Buffer back(tubes.size());
  fourier.inverse(planes.data(), height, back.data());
  CHECK(squared_distance(back, 1, tubes) < 1e-29 * dot(tubes, tubes));
}

TEST_CASE("complex tubes in lanes equal the definition on every vector unit", "[tensor]") {
  const auto unit =
      static_cast<VectorUnit>(GENERATE(range(0, static_cast<int>(best_vector_unit()) + 1)));
  const Index length = GENERATE(16, 27, 67, 288);
  constexpr Index height = 24;
  const Index apart = height * length;
  const LaneFourier fourier(length, slices_of({}, length), unit);
  Buffer tubes(2 * apart);
  Random(1, Stream::matrix).fill_normal(tubes);
  Buffer planes(tubes.size());
  fourier.forward_complex(tubes.data(), apart, height, planes.data());
  double worst = 0;
  for (Index frequency = 0; frequency < length; ++frequency) {
    for (const Index lane : {0, 11, 23}) {
      std::complex<double> expected = 0;
      for (Index k = 0; k < length; ++k) {
        expected += defined_weight({}, length, frequency, k) *
                    std::complex(tubes[lane + height * k], tubes[apart + lane + height * k]);
      }
      const double* found = &planes[lane + 2 * height * frequency];
      worst = std::max(
          worst, std::abs(std::complex(found[0], found[height]) - expected / std::sqrt(length)));
    }
  }
  CHECK(worst < 1e-12);
  Buffer back(tubes.size());
  fourier.inverse_complex(planes.data(), apart, height, back.data());
  CHECK(squared_distance(back, 1, tubes) < 1e-29 * dot(tubes, tubes));
}

TEST_CASE("every row of every slice's factor has one holder, and every slice one owner",
          "[tensor]") {
  const Space space(world(), {5, 9, GENERATE(1, 3, 8, 29)}, {});
  for (const Side* side : {&space.left(), &space.right()}) {
    for (Index k = 0; k < space.slice_count(); ++k) {
      CHECK(world().all().sum_count(side->held_rows(k).size()) == side->length);
      const bool keeps = side->holds(k) && side->owners[k].in_team == side->team.process();
      CHECK(keeps == std::ranges::binary_search(space.owned(), k));
      CHECK(world().all().sum_count(keeps ? 1 : 0) == 1);
    }
  }
}

TEST_CASE("slice layout holds the transform's slices, and the way back restores", "[tensor]") {
  for (const Shape shape : awkward_shapes()) {
    for (const Transform& transform : every_transform(shape.n3)) {
      check_slices_against_definition(shape, transform);
    }
  }
  check_slices_against_definition({3, 2, 520}, {Transform::Kind::dct});
}

TEST_CASE("arrays of four and five axes are transformed along each tube axis", "[tensor]") {
  for (const Extents& axes : {Extents{3, 4}, Extents{4, 6}, Extents{2, 3, 5}, Extents{1, 17}}) {
    for (const auto kind : {Transform::Kind::fft, Transform::Kind::dct}) {
      check_slices_against_definition({4, 3, count_entries(axes)}, {kind, axes});
    }
  }
}

TEST_CASE("only half the Fourier slices are kept, and the right ones are real", "[tensor]") {
  for (Index n3 = 1; n3 < 9; ++n3) {
    const std::vector<Slice> slices = slices_of({}, n3);
    CHECK(std::ssize(slices) == n3 / 2 + 1);
    for (const Slice& slice : slices)
      CHECK((slice.field == Field::real) == (2 * slice.frequency % n3 == 0));
  }
}

TEST_CASE("a matrix that is not orthogonal is refused as a transform", "[tensor]") {
  CHECK(refuses(
      [] {
        slices_of({Transform::Kind::matrix, {}, {1, 1, 0, 1}}, 2);
      },
      "not orthogonal"));
  CHECK(refuses([] { slices_of({Transform::Kind::matrix, {}, {1}}, 2); }, "2x2"));
}

TEST_CASE("inner products and permuted axes follow their definitions", "[tensor]") {
  const Tensor x = gaussian({3, 5, 8}, 2);
  const Tensor y = gaussian({3, 5, 8}, 3);
  const std::vector<double> a = replicate(x);
  CHECK(std::abs(inner_product(x, y) - dot(a, replicate(y))) < 1e-13);
  CHECK(refuses([&] { inner_product(x, Tensor(world(), {5, 3, 8})); }, "differ"));

  const Tensor moved = permute_axes(x, {3, 5, 2, 4}, {3, 0, 2, 1});
  CHECK(moved.shape() == Shape{4, 3, 10});
  moved.for_each([&](Index l, Index i, Index k) {
    CHECK(moved(l, i, k) == a[x.position(i, k / 2, k % 2 + 2 * l)]);
  });
}

}  // namespace tubal::test
