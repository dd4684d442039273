#include "tubal/parallel/transfers.hpp"

#include <algorithm>
#include <bit>

namespace tubal {
namespace {

constexpr Index longest_piece = Index{1} << 27;  // numbers

}  // namespace

void Transfers::send(const Communicator& on, std::span<const double> values, int peer) {
  const auto timer = on.profile().time(Phase::communication);
  for (Index at = 0; at < std::ssize(values); at += longest_piece) {
    const auto piece = static_cast<int>(std::min(longest_piece, std::ssize(values) - at));
    MPI_Isend(&values[at], piece, MPI_DOUBLE, peer, 0, on.handle(), &requests_.emplace_back());
    on.profile().count({8.0 * piece, 1});
  }
}

void Transfers::receive(const Communicator& on, std::span<double> values, int peer) {
  for (Index at = 0; at < std::ssize(values); at += longest_piece) {
    const auto piece = static_cast<int>(std::min(longest_piece, std::ssize(values) - at));
    MPI_Irecv(&values[at], piece, MPI_DOUBLE, peer, 0, on.handle(), &requests_.emplace_back());
  }
}

void Transfers::wait(const Communicator& on) {
  if (requests_.empty()) return;
  const auto timer = on.profile().time(Phase::communication);
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  requests_.clear();
}

void Parts::lengthen(int process, Index count) {
  counts_[process] = narrow(counts_[process] + count, "a process's small matrices");
}

void Parts::lay_out() {
  starts_.clear();
  int total = 0;
  for (const int count : counts_) {
    starts_.push_back(total);
    total = narrow(Index{total} + count, "the small matrices");
  }
  values_.resize(total);
  next_ = starts_;
}

std::span<double> Parts::next(int process, Index count) {
  const std::span<double> numbers = std::span(values_).subspan(next_[process], count);
  next_[process] += static_cast<int>(count);
  return numbers;
}

void Parts::sum_to_owners(const Communicator& on) {
  if (values_.empty()) return;
  const auto timer = on.profile().time(Phase::communication);
  if (on.size() > 1) {
    MPI_Reduce_scatter(MPI_IN_PLACE, values_.data(), counts_.data(), MPI_DOUBLE, MPI_SUM,
                       on.handle());
  }
  finish_transfer(on);
  next_[on.process()] = 0;  // where MPI leaves the total
}

void Parts::send_from_owners(const Communicator& on) {
  if (values_.empty()) return;
  const auto timer = on.profile().time(Phase::communication);
  if (on.size() > 1) {
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, values_.data(), counts_.data(),
                   starts_.data(), MPI_DOUBLE, on.handle());
  }
  finish_transfer(on);
}

void Parts::finish_transfer(const Communicator& on) {
  const auto others = static_cast<double>(std::ssize(values_) - counts_[on.process()]);
  on.profile().count({8 * others, tree_height(on.size())});
  next_ = starts_;
}

double tree_height(int processes) {
  return static_cast<double>(std::bit_width(static_cast<unsigned>(processes - 1)));
}

}  // namespace tubal
