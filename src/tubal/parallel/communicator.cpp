#include "tubal/parallel/communicator.hpp"

#include <algorithm>
#include <optional>

#include "tubal/core/buffer.hpp"
#include "tubal/core/error.hpp"
#include "tubal/parallel/transfers.hpp"

namespace tubal {
namespace {

constexpr Index longest_message = Index{1} << 27;  // numbers; longer sums go in pieces

MPI_Comm duplicate(MPI_Comm parent) {
  MPI_Comm copy = MPI_COMM_NULL;
  if (parent != MPI_COMM_NULL) MPI_Comm_dup(parent, &copy);
  return copy;
}

std::span<double> rows_of(std::span<double> table, Index width, Range rows) {
  return table.subspan(rows.begin * width, rows.size() * width);
}

}  // namespace

struct Communicator::State {
  explicit State(MPI_Comm owned) : handle(owned) {}
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    if (handle == MPI_COMM_NULL) return;
    int finalized = 0;
    MPI_Finalized(&finalized);
    if (finalized == 0) MPI_Comm_free(&handle);
  }

  MPI_Comm handle;
  Transfers transfers;
  Buffer inbox;
};

Communicator::Communicator(MPI_Comm parent)
    : Communicator(duplicate(parent), std::make_shared<Profile>()) {}

Communicator::Communicator(MPI_Comm owned, std::shared_ptr<Profile> profile)
    : state_(std::make_shared<State>(owned)), profile_(std::move(profile)) {
  if (owned == MPI_COMM_NULL) return;
  MPI_Comm_set_errhandler(owned, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_size(owned, &size_);
  MPI_Comm_rank(owned, &process_);
}

MPI_Comm Communicator::handle() const { return state_->handle; }

Communicator Communicator::split(int colour) const {
  MPI_Comm part = MPI_COMM_NULL;
  if (handle() != MPI_COMM_NULL) MPI_Comm_split(handle(), colour, process_, &part);
  return {part, profile_};
}

Communicator Communicator::node() const {
  MPI_Comm part = MPI_COMM_NULL;
  if (handle() != MPI_COMM_NULL)
    MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, process_, MPI_INFO_NULL, &part);
  return {part, profile_};
}

void Communicator::reduce(void* values, Index count, MPI_Datatype type, MPI_Op operation) const {
  if (size_ == 1) return;
  const auto timer = profile_->time(Phase::communication);
  for (Index at = 0; at < count; at += longest_message) {
    const auto piece = static_cast<int>(std::min(longest_message, count - at));
    MPI_Allreduce(MPI_IN_PLACE, static_cast<char*>(values) + 8 * at, piece, type, operation,
                  handle());
    profile_->count({16.0 * piece * (size_ - 1) / size_, 2 * tree_height(size_)});
  }
}

void Communicator::sum(std::span<double> values) const {
  reduce(values.data(), std::ssize(values), MPI_DOUBLE, MPI_SUM);
}

void Communicator::max(std::span<double> values) const {
  reduce(values.data(), std::ssize(values), MPI_DOUBLE, MPI_MAX);
}

double Communicator::sum(double value) const {
  sum({&value, 1});
  return value;
}

double Communicator::max(double value) const {
  max({&value, 1});
  return value;
}

std::uint64_t Communicator::sum_bits(std::uint64_t value) const {
  reduce(&value, 1, MPI_UINT64_T, MPI_SUM);
  return value;
}

Index Communicator::sum_count(Index value) const {
  reduce(&value, 1, MPI_INT64_T, MPI_SUM);
  return value;
}

void Communicator::sum_before(std::span<double> values) const {
  const int count = narrow(std::ssize(values), "a prefix sum");
  if (size_ > 1) MPI_Exscan(MPI_IN_PLACE, values.data(), count, MPI_DOUBLE, MPI_SUM, handle());
  if (is_first()) std::fill(values.begin(), values.end(), 0.0);
}

void Communicator::broadcast(std::string& text, int from) const {
  if (size_ == 1) return;
  Index length = std::ssize(text);
  MPI_Bcast(&length, 1, MPI_INT64_T, from, handle());
  text.resize(length);
  MPI_Bcast(text.data(), narrow(length, "a broadcast text"), MPI_CHAR, from, handle());
}

std::vector<Index> Communicator::gather_all(std::span<const Index> mine) const {
  if (size_ == 1) return {mine.begin(), mine.end()};
  std::vector<Index> all(mine.size() * size_);
  const int count = narrow(std::ssize(mine), "a gathered list");
  MPI_Allgather(mine.data(), count, MPI_INT64_T, all.data(), count, MPI_INT64_T, handle());
  return all;
}

void Communicator::gather_rows(std::span<double> values, Index width) const {
  if (size_ == 1 || values.empty()) return;
  const auto timer = profile_->time(Phase::communication);
  const Range rows{0, std::ssize(values) / width};
  const Range mine = tubal::split(rows, size_, process_);
  for (int shift = 1; shift < size_; ++shift) {
    const int peer = (process_ + shift) % size_;
    const Range theirs = tubal::split(rows, size_, peer);
    state_->transfers.receive(*this, rows_of(values, width, theirs), peer);
    state_->transfers.send(*this, rows_of(values, width, mine), peer);
  }
  state_->transfers.wait(*this);
}

void Communicator::scatter_row_sums(std::span<double> values, Index width) const {
  if (size_ == 1 || values.empty()) return;
  const auto timer = profile_->time(Phase::communication);
  const Range rows{0, std::ssize(values) / width};
  const Range mine = tubal::split(rows, size_, process_);
  const Index count = mine.size() * width;
  Buffer& inbox = state_->inbox;
  if (std::ssize(inbox) < count * (size_ - 1)) inbox.resize(count * (size_ - 1));
  for (int shift = 1; shift < size_; ++shift) {
    const int peer = (process_ + shift) % size_;
    const Range theirs = tubal::split(rows, size_, peer);
    state_->transfers.receive(*this, rows_of(inbox, count, {shift - 1, shift}), peer);
    state_->transfers.send(*this, rows_of(values, width, theirs), peer);
  }
  state_->transfers.wait(*this);
  double* total = values.data() + mine.begin * width;
  for (int part = 0; part < size_ - 1; ++part) {
    for (Index i = 0; i < count; ++i) total[i] += inbox[part * count + i];
  }
}

void Communicator::exchange(const double* send, std::span<const Index> send_counts, double* receive,
                            std::span<const Index> receive_counts) const {
  const auto timer = profile_->time(Phase::communication);
  for (int peer = 0; peer < size_; ++peer) {
    if (peer == process_) {
      std::copy_n(send, send_counts[peer], receive);
    } else {
      state_->transfers.receive(*this, {receive, receive + receive_counts[peer]}, peer);
      state_->transfers.send(*this, {send, send + send_counts[peer]}, peer);
    }
    send += send_counts[peer];
    receive += receive_counts[peer];
  }
  state_->transfers.wait(*this);
}

void Communicator::agree(FunctionRef<void()> work) const {
  std::optional<std::string> failure;
  try {
    work();
  } catch (const InputError& error) {
    failure = error.what();
  }
  const auto first = static_cast<int>(min(failure ? process_ : size_));
  if (first == size_) return;
  std::string message = failure.value_or("");
  broadcast(message, first);
  throw InputError(message);
}

void Communicator::on_first(FunctionRef<void()> work) const {
  agree([&] {
    if (is_first()) work();
  });
}

}  // namespace tubal
