#pragma once

#include <mpi.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "tubal/core/function_ref.hpp"
#include "tubal/core/geometry.hpp"
#include "tubal/core/profile.hpp"

namespace tubal {

/// A private duplicate of the caller's communicator, freed with its last copy. MPI's lifetime stays
/// with the caller. Everything but the accessors is collective.
class Communicator {
 public:
  /// With MPI_COMM_NULL, this process works alone and makes no MPI call, so MPI need not be
  /// running.
  explicit Communicator(MPI_Comm parent);

  /// MPI_COMM_NULL if that was the parent.
  [[nodiscard]] MPI_Comm handle() const;
  [[nodiscard]] int size() const { return size_; }
  /// This process's number, from 0.
  [[nodiscard]] int process() const { return process_; }
  [[nodiscard]] bool is_first() const { return process_ == 0; }
  /// Time and traffic, shared with the communicators split from this one.
  [[nodiscard]] Profile& profile() const { return *profile_; }

  /// The processes that give the same colour, in their present order.
  [[nodiscard]] Communicator split(int colour) const;
  /// The processes that share this one's memory.
  [[nodiscard]] Communicator node() const;

  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;
  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] double max(double value) const;
  [[nodiscard]] double min(double value) const { return -max(-value); }
  /// Modulo 2^64.
  [[nodiscard]] std::uint64_t sum_bits(std::uint64_t value) const;
  [[nodiscard]] Index sum_count(Index value) const;
  /// Replaces each value by its sum over the processes before this one.
  void sum_before(std::span<double> values) const;

  void broadcast(std::string& text, int from = 0) const;
  /// Every process's values, of which each gives the same number, in process order.
  [[nodiscard]] std::vector<Index> gather_all(std::span<const Index> mine) const;

  /// `values` is a table of rows of `width` numbers, cut by `split` among the processes. This fills
  /// in the other processes' rows.
  void gather_rows(std::span<double> values, Index width) const;
  /// Sums such tables, leaving each process the total of its own rows only, in their place.
  void scatter_row_sums(std::span<double> values, Index width) const;

  /// Sends each process its part of `send`; parts lie one after another, in process order.
  void exchange(const double* send, std::span<const Index> send_counts, double* receive,
                std::span<const Index> receive_counts) const;

  /// Runs local work. If it throws InputError anywhere, every process throws the first one.
  void agree(FunctionRef<void()> work) const;
  /// The same, for work that only the first process does.
  void on_first(FunctionRef<void()> work) const;

 private:
  struct State;
  Communicator(MPI_Comm owned, std::shared_ptr<Profile> profile);
  void reduce(void* values, Index count, MPI_Datatype type, MPI_Op operation) const;

  std::shared_ptr<State> state_;
  std::shared_ptr<Profile> profile_;
  int size_ = 1;
  int process_ = 0;
};

}  // namespace tubal
