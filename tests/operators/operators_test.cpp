#include "tubal/operators/operators.hpp"

#include <cmath>
#include <functional>
#include <numbers>

#include "support/tensors.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/problems/generators.hpp"
#include "tubal/problems/problems.hpp"
#include "tubal/solvers/solve.hpp"
#include "tubal/tensor/complex.hpp"

namespace tubal::test {
namespace {

using Complex = std::complex<double>;
/// An entry of an operator's matrix, by a position in the measurements' array and one in vec(X).
using Definition = std::function<Complex(Index, Index)>;

Tensor binary_mask(Shape shape, double share, const Grid& grid = world()) {
  Tensor mask(grid, shape);
  mask.fill([&](Index i, Index j, Index k) {
    return is_chosen(9, mask.position(i, j, k), share) ? 1 : 0;
  });
  return mask;
}

Complex value_at(const LinearOperator& map, std::span<const double> values, Index j) {
  return map.field() == Field::real ? values[j] : Complex(values[2 * j], values[2 * j + 1]);
}

/// The operator, its adjoint and its rows' norms are those of the matrix, on one thread and on two.
void check_against(LinearOperator& map, const Definition& entry) {
  const Communicator& all = map.grid().all();
  const std::vector<Index> positions = map.array_positions();
  const Index size = map.shape().size();
  const Tensor x = map.field() == Field::real ? gaussian(map.shape(), 1, map.grid())
                                              : complex_gaussian(map.shape(), 1, map.grid());
  const std::vector<Complex> whole = complex_entries(x);
  const std::vector<double> norms = map.squared_row_norms();
  for (const int threads : {2, 1}) {
    set_thread_count(threads);
    CHECK(dot_test(map) < 1e-14);
    std::vector<double> y(map.value_count(), NAN);
    map.apply(x, y);
    Tensor back = x;
    map.adjoint(y, back);
    Buffer expected(2 * size);
    double worst = 0;
    for (Index j = 0; j < std::ssize(positions); ++j) {
      Complex sum = 0;
      double squares = 0;
      for (Index at = 0; at < size; ++at) {
        const Complex a = entry(positions[j], at);
        sum += a * whole[at];
        squares += std::norm(a);
        expected[2 * at] += (std::conj(a) * value_at(map, y, j)).real();
        expected[2 * at + 1] += (std::conj(a) * value_at(map, y, j)).imag();
      }
      worst += std::abs(sum - value_at(map, y, j)) +
               std::abs(squares - norms[map.owned()[j] % norms.size()]);
    }
    all.sum(expected);
    const std::vector<Complex> found = complex_entries(back);
    for (Index at = 0; at < size; ++at)
      worst += std::abs(found[at] - Complex(expected[2 * at], expected[2 * at + 1]));
    CHECK(worst < 1e-11);
    CHECK(owned_values(map, to_array(map, y)) == y);
  }
}

/// Each process measures the sums of neighbours in its own tubes.
class NeighbourSums : public LinearOperator {
 public:
  explicit NeighbourSums(const Tensor& like) : LinearOperator(like.grid(), like.shape(), 0) {
    std::vector<Index> numbers;
    like.for_each([&](Index i, Index j, Index k) {
      if (k + 1 < shape().n3) numbers.push_back(like.position(i, j, k));
    });
    own(std::move(numbers));
  }

  void apply(const Tensor& x, std::span<double> values) override {
    const Index plane = x.rows().size() * x.columns().size();
    for (Index at = 0; at < value_count(); ++at)
      values[at] = x.local()[at] + weight * x.local()[at + plane];
  }

  void adjoint(std::span<const double> values, Tensor& x) override {
    const Index plane = x.rows().size() * x.columns().size();
    std::ranges::fill(x.local(), 0.0);
    for (Index at = 0; at < value_count(); ++at) {
      x.local()[at] += values[at];
      x.local()[at + plane] += values[at] * (at % 2 == 0 ? 2 : other_weight);
    }
  }

  double weight = 2;
  double other_weight = 2;
};

std::unique_ptr<Objective> measured(std::unique_ptr<LinearOperator> map, const Tensor& truth) {
  std::vector<double> y(map->value_count());
  map->apply(truth, y);
  return make_sensing(std::move(map), y);
}

}  // namespace

TEST_CASE("a snapshot is its matrix", "[operators]") {
  const Shape shape = GENERATE(Shape{5, 7, 3}, Shape{1, 2, 4}, Shape{6, 1, 2});
  const Index shots = GENERATE(1, 2);
  const Index shift = GENERATE(0, 1, 3);
  const Grid grid = world().with_height(GENERATE(true, false) ? 1 : world().height());
  Tensor mask = GENERATE(true, false) ? gaussian(shape, 4, grid) : binary_mask(shape, 0.5, grid);
  if (shift == 3) mask.fill([&](Index i, Index j, Index /*k*/) { return mask(i, j, 0); });
  const std::vector<double> code = replicate(mask);
  const Index width = shape.n2 + shift * (shape.n3 - 1);
  const auto entry = [&](Index position, Index at) -> Complex {
    const Index slice = at / (shape.n1 * shape.n2);
    const Index column = at / shape.n1 % shape.n2 + shift * (slice % shape.n3);
    const Index landing = at % shape.n1 + shape.n1 * (column + width * (slice / shape.n3));
    return position == landing ? code[at % shape.size()] : 0;
  };
  const auto map = make_snapshot(mask, shots, shift);
  CHECK(map->measurements() == shape.n1 * width * shots);
  check_against(*map, entry);
  check_against(*make_complex(make_snapshot(mask, shots, shift)), entry);
}

TEST_CASE("sampled k-space is its matrix", "[operators]") {
  // With fewer slices than processes, FFTW-MPI shares each.
  const Shape shape = GENERATE(Shape{4, 6, 5}, Shape{5, 7, 1}, Shape{3, 2, 2});
  const KSpaceOrigin origin = GENERATE(KSpaceOrigin::corner, KSpaceOrigin::centre);
  const Index coils = GENERATE(0, 1, 3);
  const Tensor mask = binary_mask(shape, 0.6);
  const Tensor maps = complex_gaussian({shape.n1, shape.n2, coils}, 5);
  const std::vector<Complex> sensitivity = complex_entries(maps);
  const std::vector<double> is_measured = replicate(mask);
  const Index area = shape.n1 * shape.n2;
  const auto turns = [&](Index frequency, Index place, Index n) {
    const Index centre = origin == KSpaceOrigin::centre ? n / 2 : 0;
    return static_cast<double>((frequency - centre) * (place - centre)) / static_cast<double>(n);
  };
  const auto map = coils == 0 ? make_fourier(mask, origin) : make_fourier(mask, maps, origin);
  CHECK(map->measurements() == std::max<Index>(1, coils) * std::ranges::count(is_measured, 1.0));
  check_against(*map, [&](Index position, Index at) -> Complex {
    if (position % shape.size() / area != at / area || is_measured[position % shape.size()] == 0)
      return 0;
    const double angle = turns(position % shape.n1, at % shape.n1, shape.n1) +
                         turns(position % area / shape.n1, at % area / shape.n1, shape.n2);
    return std::polar(1 / std::sqrt(area), -2 * std::numbers::pi * angle) *
           (coils == 0 ? 1 : sensitivity[at % area + area * (position / shape.size())]);
  });

  // Measurements are numbered in the order of their array, on any number of processes.
  const std::vector<Index> positions = map->array_positions();
  for (std::size_t j = 0; j < positions.size(); ++j) {
    Index earlier = 0;
    for (Index at = 0; at < positions[j]; ++at)
      earlier += is_measured[at % shape.size()] != 0 ? 1 : 0;
    CHECK(map->owned()[j] == earlier);
  }
}

TEST_CASE("a sparse operator is its matrix, whoever gives the entries", "[operators]") {
  const Shape shape{4, 5, 3};
  const Index height = GENERATE(2, 37);
  const double imaginary = GENERATE(0.0, 0.5);
  std::vector<Complex> matrix(height * shape.size());
  std::vector<SparseEntry> mine;
  const Random random(1, Stream::matrix);
  for (Index n = 0; n < 150; ++n) {  // some meet at one place
    const auto at = static_cast<Index>(random.bits(n)[0] % matrix.size());
    const Complex value(random.normal(n), imaginary * static_cast<double>(n % 3));
    matrix[at] += value;
    if (n % world().all().size() == world().all().process())
      mine.push_back({at % height, at / height, value.real(), value.imag()});
  }
  const auto map = make_sparse(world(), shape, height, mine);
  CHECK((map->field() == Field::complex) == (imaginary != 0));
  check_against(*map, [&](Index row, Index at) { return matrix[row + height * at]; });
}

TEST_CASE("an operator of one's own needs only apply and adjoint", "[operators]") {
  const Tensor truth = random_low_rank(world(), {14, 12, 4}, 1, 1);
  NeighbourSums map(truth);
  CHECK(dot_test(map) < 1e-14);
  const double estimate = map.squared_row_norms().at(0);
  CHECK((estimate > 5 && estimate < 10));
  for (const Method method : {Method::cg, Method::aistht, Method::bstoistht}) {
    const auto objective = measured(std::make_unique<NeighbourSums>(truth), truth);
    const Result result = solve(
        *objective, {.method = method, .rank = 1, .tolerance = 1e-11, .max_iterations = 20000});
    CHECK(relative_error(result.x, truth) < 1e-8);
  }
}

TEST_CASE("a wrong adjoint fails the dot test, and is refused", "[operators]") {
  const Tensor truth = gaussian({9, 8, 4}, 1);
  auto map = std::make_unique<NeighbourSums>(truth);
  map->other_weight = GENERATE(-2.0, 2.02, std::nan(""));
  CHECK(!(dot_test(*map) < 1e-4));
  CHECK(refuses([&] { measured(std::move(map), truth); }, "adjoint"));
}

TEST_CASE("operators that cannot be are refused", "[operators]") {
  const Tensor mask = binary_mask({4, 5, 2}, 0.5);
  CHECK(refuses([&] { make_snapshot(promoted(mask, Field::complex)); }, "must be real"));
  CHECK(refuses([&] { make_snapshot(mask, 0); }, "0 shots"));
  CHECK(refuses(
      [&] {
        make_fourier(mask, gaussian({5, 4, 2}, 1), KSpaceOrigin::corner);
      },
      "5x4x2"));
  CHECK(refuses([&] { make_fourier(gaussian({1, 4, 2}, 1), KSpaceOrigin::corner); }, "two rows"));
  CHECK(refuses([&] { owned_values(*make_snapshot(mask), mask); }, "the operator gives 4x5"));
  const bool is_last = world().all().process() + 1 == world().all().size();
  const std::vector<SparseEntry> outside(is_last ? 1 : 0, {1, 40, 1});
  CHECK(refuses([&] { make_sparse(world(), {4, 5, 2}, 3, outside); }, "row 2, column 41"));

  struct Unshared : NeighbourSums {
    explicit Unshared(const Tensor& like) : NeighbourSums(like) { own({1}); }
  };
  CHECK(refuses([&] { const Unshared map(mask); }, "one owner"));
}

}  // namespace tubal::test
