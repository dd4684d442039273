// Prints the median seconds of applying an operator and its adjoint, on one core.
// Usage: operator_clock snapshot|fourier N1 N2 N3 SHIFT_OR_COILS
#include <algorithm>
#include <iostream>
#include <string>

#include "tubal/operators/operators.hpp"
#include "tubal/problems/generators.hpp"

namespace {

double median_seconds(tubal::FunctionRef<void()> work) {
  std::vector<double> seconds(21);
  for (double& spent : seconds) {
    const double start = tubal::now();
    work();
    spent = tubal::now() - start;
  }
  std::ranges::sort(seconds);
  return seconds[seconds.size() / 2];
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): benchmark.py reports a failure
int main(int argc, char** argv) {
  using namespace tubal;
  const std::vector<std::string> words(argv, argv + argc);
  const Grid grid(MPI_COMM_NULL);
  const Shape shape{std::stoll(words.at(2)), std::stoll(words.at(3)), std::stoll(words.at(4))};
  const Index extra = std::stoll(words.at(5));
  Tensor mask(grid, shape);
  mask.fill([](Index i, Index /*j*/, Index k) { return (i + k) % 4 == 0 ? 1 : 0; });
  const auto random = [&](Index n3, Field field) {
    return random_low_rank(grid, {shape.n1, shape.n2, n3}, 1, 1, 0, {}, field);
  };
  const auto map = words[1] == "snapshot" ? make_snapshot(mask, 1, extra)
                   : extra == 0
                       ? make_fourier(mask, KSpaceOrigin::corner)
                       : make_fourier(mask, random(extra, Field::complex), KSpaceOrigin::corner);
  Tensor x = random(shape.n3, map->field());
  Tensor back = x;
  std::vector<double> y(map->value_count());
  std::cout << median_seconds([&] { map->apply(x, y); }) << ' ';
  std::cout << median_seconds([&] { map->adjoint(y, back); }) << '\n';
}
