#include "tubal/operators/fast_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "tubal/core/error.hpp"
#include "tubal/core/random.hpp"
#include "tubal/core/ranges.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

constexpr std::array hartley{FFTW_DHT, FFTW_DHT, FFTW_DHT};

}  // namespace

double fast_operator_bytes(const Communicator& all, Shape shape, Index measurements) {
  return 8 * (4 * static_cast<double>(shape.size()) + 8 * static_cast<double>(measurements)) /
         all.size();
}

FastOperator::FastOperator(const Grid& grid, Shape shape, Index measurements, std::uint64_t seed)
    : LinearOperator(grid, shape, 0), all_(grid.all()), size_(shape.size()) {
  if (measurements > size_ || shape.n1 < 2 || shape.n2 < 2) {
    throw InputError(fmt::format(
        "the fast operator needs two rows, two columns and at most one measurement per entry; "
        "here are {} measurements of a {} tensor",
        measurements, to_string(shape)));
  }
  require_memory(all_, fast_operator_bytes(all_, shape, measurements),
                 "the fast operator on a " + to_string(shape) + " tensor", "use more nodes");

  const auto [columns, rows] = all_.size() > 1 ? plan_in_slabs(shape) : plan_alone(shape);
  to_slab_ = std::make_unique<Redistribution>(
      all_, Placement::column_major(grid.box({shape.n1, shape.n2, shape.n3})),
      Placement{{{0, shape.n1}, columns, {0, shape.n3}}, {shape.n3, shape.n1 * shape.n3, 1}});

  const Random signs(seed, Stream::signs);
  signs_.resize(columns.size() * shape.n1 * shape.n3);
  for (Index i = 0; i < std::ssize(signs_); ++i) {
    signs_[i] = static_cast<signed char>(signs.sign(columns.begin * shape.n1 * shape.n3 + i));
  }

  const Permutation number(size_, Random(seed, Stream::subsample));
  std::vector<std::pair<Index, Index>> kept;
  for (Index i = rows.begin; i < rows.end; ++i) {
    for (Index j = 0; j < shape.n2; ++j) {
      const Index tube = all_.size() > 1 ? (i - rows.begin) * shape.n2 + j : j * shape.n1 + i;
      for (Index k = 0; k < shape.n3; ++k) {
        const Index measurement = number((i * shape.n2 + j) * shape.n3 + k);
        if (measurement < measurements) kept.emplace_back(measurement, tube * shape.n3 + k);
      }
    }
  }
  std::ranges::sort(kept);
  std::vector<Index> numbers;
  for (const auto& [j, place] : kept) {
    numbers.push_back(j);
    places_.push_back(place);
  }
  own(std::move(numbers));
}

// FFTW wants slabs of its first axis, here j, and leaves the coefficients in slabs of i.
FastOperator::Slabs FastOperator::plan_in_slabs(Shape shape) {
  fftw_mpi_init();
  const std::array<std::ptrdiff_t, 3> extents{shape.n2, shape.n1, shape.n3};
  const int axes = shape.n3 > 1 ? 3 : 2;
  std::array<std::ptrdiff_t, 4> local{};
  const std::ptrdiff_t room = fftw_mpi_local_size_transposed(
      axes, extents.data(), all_.handle(), local.data(), &local[1], &local[2], &local[3]);
  all_.agree([&] { narrow(room, "one process's part of the fast operator's transform"); });
  slab_.resize(room);
  const auto plan = [&](unsigned transposed) {
    return own_plan(fftw_mpi_plan_r2r(axes, extents.data(), slab_.data(), slab_.data(),
                                      all_.handle(), hartley.data(), FFTW_ESTIMATE | transposed));
  };
  forward_ = plan(FFTW_MPI_TRANSPOSED_OUT);
  backward_ = plan(FFTW_MPI_TRANSPOSED_IN);
  return {{local[1], local[1] + local[0]}, {local[3], local[3] + local[2]}};
}

// One process needs no transpose, and so no MPI: the coefficients stay in slabs of j.
FastOperator::Slabs FastOperator::plan_alone(Shape shape) {
  slab_.resize(narrow(size_, "one process's part of the fast operator's transform"));
  const std::array extents{static_cast<int>(shape.n2), static_cast<int>(shape.n1),
                           static_cast<int>(shape.n3)};
  for (Plan* plan : {&forward_, &backward_}) {
    *plan = own_plan(fftw_plan_r2r(3, extents.data(), slab_.data(), slab_.data(), hartley.data(),
                                   FFTW_ESTIMATE));
  }
  return {{0, shape.n2}, {0, shape.n1}};
}

void FastOperator::flip_signs() {
  parallel_ranges(std::ssize(signs_), [&](Range part) {
    for (Index i = part.begin; i < part.end; ++i) slab_[i] *= signs_[i];
  });
}

void FastOperator::apply(const Tensor& x, std::span<double> values) {
  to_slab_->forward(x.local().data(), slab_.data());
  flip_signs();
  execute(forward_);
  for (std::size_t j = 0; j < places_.size(); ++j) values[j] = slab_[places_[j]];
}

void FastOperator::adjoint(std::span<const double> values, Tensor& x) {
  std::ranges::fill(slab_, 0.0);
  for (std::size_t j = 0; j < places_.size(); ++j) slab_[places_[j]] = values[j];
  execute(backward_);
  flip_signs();
  to_slab_->backward(slab_.data(), x.local().data());
}

void FastOperator::execute(const Plan& plan) {
  fftw_execute(plan.get());
  const double others = all_.size() - 1;
  all_.profile().count({8 * static_cast<double>(signs_.size()) * others / all_.size(), others});
}

}  // namespace tubal
