#include "tubal/operators/slice_fourier.hpp"

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

// FFTW's own estimated plan walks along rows in place, and is up to nine times as slow where their
// stride is a power of two. So a batch of rows is copied out, a little more than a row apart.
constexpr Index rows_in_batch = 16;
constexpr Index batch_padding = 4;

SliceFourier::Work as_complex(Buffer& numbers, Index count) {
  numbers.resize(2 * count);
  return {reinterpret_cast<std::complex<double>*>(numbers.data()), static_cast<std::size_t>(count)};
}

fftw_complex* for_fftw(SliceFourier::Work work) {
  return reinterpret_cast<fftw_complex*>(work.data());
}

Index count_slice_groups(const Communicator& all, Shape shape) {
  return std::min<Index>(all.size(), shape.n3);
}

int slice_group_of(const Communicator& all, Shape shape) {
  return static_cast<int>(
      part_holding({0, all.size()}, count_slice_groups(all, shape), all.process()));
}

}  // namespace

// FFTW is row-major, so its first axis, which it cuts into slabs, is that of our columns.
SliceFourier::SliceFourier(const Communicator& all, Shape shape)
    : group_(all.split(slice_group_of(all, shape))),
      shape_(shape),
      slices_(split({0, shape.n3}, count_slice_groups(all, shape), slice_group_of(all, shape))),
      columns_{0, shape.n2},
      room_(shape.n1 * shape.n2) {
  if (group_.size() > 1) {
    fftw_mpi_init();
    std::ptrdiff_t count = 0;
    std::ptrdiff_t first = 0;
    room_ = fftw_mpi_local_size_2d(shape.n2, shape.n1, group_.handle(), &count, &first);
    columns_ = {first, first + count};
  }
  all.agree([&] { narrow(2 * room_, "one process's part of a slice of k-space"); });
  forward_ = plan(FFTW_FORWARD);
  backward_ = plan(FFTW_BACKWARD);
}

SliceFourier::Plans SliceFourier::plan(int sign) {
  fftw_complex* slice = for_fftw(as_complex(work_.mine(), room_));
  Plans plans;
  if (group_.size() > 1) {
    plans.shared = own_plan(fftw_mpi_plan_dft_2d(shape_.n2, shape_.n1, slice, slice,
                                                 group_.handle(), sign, FFTW_ESTIMATE));
    return plans;
  }
  const auto plan_lines = [&](fftw_iodim64 line, fftw_iodim64 lines, fftw_complex* in,
                              fftw_complex* out) {
    return own_plan(fftw_plan_guru64_dft(1, &line, 1, &lines, in, out, sign,
                                         FFTW_ESTIMATE | FFTW_DESTROY_INPUT));
  };
  const Index apart = shape_.n2 + batch_padding;
  fftw_complex* batch = for_fftw(as_complex(batch_.mine(), 2 * rows_in_batch * apart));
  plans.columns = plan_lines({shape_.n1, 1, 1}, {shape_.n2, shape_.n1, shape_.n1}, slice, slice);
  plans.rows = plan_lines({shape_.n2, 1, 1}, {rows_in_batch, apart, apart}, batch,
                          batch + rows_in_batch * apart);
  return plans;
}

void SliceFourier::for_each_slice(FunctionRef<void(Index, Work)> visit) {
  const auto visit_slice = [&](Index k) { visit(k, as_complex(work_.mine(), room_)); };
  if (group_.size() > 1) return visit_slice(0);  // MPI is for the first thread alone
  parallel_for(slices_.size(), visit_slice);
}

void SliceFourier::execute(const Plans& plans, Work work) {
  if (group_.size() == 1) {
    fftw_execute_dft(plans.columns.get(), for_fftw(work), for_fftw(work));
    return transform_rows(plans.rows, work);
  }
  fftw_mpi_execute_dft(plans.shared.get(), for_fftw(work), for_fftw(work));
  const double others = group_.size() - 1;  // in each of two transposes
  group_.profile().count({32 * static_cast<double>(room_) * others / group_.size(), 2 * others});
}

void SliceFourier::transform_rows(const Plan& plan, Work work) {
  const auto [n1, n2, n3] = shape_;
  const Index apart = n2 + batch_padding;
  const Work in = as_complex(batch_.mine(), 2 * rows_in_batch * apart);
  const Work out = in.subspan(rows_in_batch * apart);
  for (Index top = 0; top < n1; top += rows_in_batch) {
    const Index count = std::min(rows_in_batch, n1 - top);
    for (Index j = 0; j < n2; ++j) {
      for (Index i = 0; i < count; ++i) in[j + apart * i] = work[top + i + n1 * j];
    }
    fftw_execute_dft(plan.get(), for_fftw(in), for_fftw(out));
    for (Index j = 0; j < n2; ++j) {
      for (Index i = 0; i < count; ++i) work[top + i + n1 * j] = out[j + apart * i];
    }
  }
}

}  // namespace tubal
