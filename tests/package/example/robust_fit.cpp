// Recovers a tensor despite gross outliers, by minimising a robust loss of the caller's own.
// The processes form two teams, each of which solves its own problem.
#include <mpi.h>

#include <cmath>
#include <cstdio>
#include <tubal/problems/generators.hpp>
#include <tubal/solvers/solve.hpp>

namespace {

using tubal::Index;
using tubal::Tensor;

/// F = sum of sqrt(1 + (x - y)^2) - 1: quadratic near the data, and linear far from it.
class PseudoHuber : public tubal::Objective {
 public:
  explicit PseudoHuber(const Tensor& data) : Objective(data.grid(), data.shape()), data_(data) {}

  double evaluate(const Tensor& x, Tensor& gradient) override {
    double mine = 0;
    x.for_each([&](Index i, Index j, Index k) {
      const double residual = x(i, j, k) - data_(i, j, k);
      const double root = std::hypot(1.0, residual);
      mine += root - 1;
      gradient(i, j, k) = residual / root;
    });
    return grid().all().sum(mine);
  }

 private:
  Tensor data_;
};

// The grid and all that uses it must be gone before the caller finalises MPI.
void fit(MPI_Comm communicator, int team) {
  const tubal::Grid grid(communicator);
  const Tensor truth = tubal::random_low_rank(grid, {30, 20, 5}, /*rank=*/2, /*seed=*/team);
  Tensor data = truth;
  data.fill([&](Index i, Index j, Index k) {
    return truth(i, j, k) + (truth.position(i, j, k) % 97 == 0 ? 100 : 0);
  });

  PseudoHuber loss(data);
  const tubal::Result result = tubal::solve(loss, {.method = tubal::Method::istht, .rank = 2});

  const double before = distance(data, truth) / norm(truth);
  const double after = distance(result.x, truth) / norm(truth);
  if (grid.all().is_first()) {
    std::printf("team %d of size %d: error %.6f -> %.6f\n", team, grid.all().size(), before, after);
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int process = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &process);
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, process % 2, process, &team);
  fit(team, process % 2);
  MPI_Comm_free(&team);
  MPI_Finalize();
}
