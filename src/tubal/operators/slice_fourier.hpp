#pragma once

#include <complex>
#include <span>

#include "tubal/core/buffer.hpp"
#include "tubal/core/per_thread.hpp"
#include "tubal/parallel/communicator.hpp"
#include "tubal/tensor/fftw_plan.hpp"

namespace tubal {

/// The 2-D FFT of a tensor's slices, shared among processes. While there are enough slices, each
/// process takes some whole ones. Otherwise a group takes each, in slabs of columns, by FFTW-MPI.
class SliceFourier {
 public:
  using Work = std::span<std::complex<double>>;

  /// Collective. Slices have at least two rows and two columns.
  SliceFourier(const Communicator& all, Shape shape);

  /// What this process holds, before and after a transform. It may have no column.
  [[nodiscard]] Range slices() const { return slices_; }
  [[nodiscard]] Range columns() const { return columns_; }

  /// Collective. Calls visit(k, work) for each of those slices, from 0, on any thread. `work` has
  /// room for the columns, and `visit` may transform it.
  void for_each_slice(FunctionRef<void(Index, Work)> visit);
  /// In place, and not scaled.
  void forward(Work work) { execute(forward_, work); }
  void backward(Work work) { execute(backward_, work); }

 private:
  /// One direction: either a shared plan, or a pair of local ones.
  struct Plans {
    Plan shared;
    Plan columns;
    Plan rows;  // of one batch
  };

  Plans plan(int sign);
  void execute(const Plans& plans, Work work);
  void transform_rows(const Plan& plan, Work work);

  Communicator group_;
  Shape shape_;
  Range slices_;
  Range columns_;
  Index room_;  // in complex numbers
  PerThread<Buffer> work_;
  PerThread<Buffer> batch_;
  Plans forward_;
  Plans backward_;
};

}  // namespace tubal
