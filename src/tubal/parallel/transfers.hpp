#pragma once

#include <span>
#include <vector>

#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// Point-to-point transfers that are under way, in as many pieces as 32-bit counts need. Buffers
/// stay untouched until `wait`.
class Transfers {
 public:
  void send(const Communicator& on, std::span<const double> values, int peer);
  void receive(const Communicator& on, std::span<double> values, int peer);
  void wait(const Communicator& on);

 private:
  std::vector<MPI_Request> requests_;
};

/// A list of numbers with a part for each process, in their order.
class Parts {
 public:
  /// Begins a new layout, of empty parts.
  void clear(int processes) { counts_.assign(processes, 0); }
  void lengthen(int process, Index count);
  /// Ends it, and makes room.
  void lay_out();
  /// The part's next numbers, from its start after `lay_out` or a transfer.
  std::span<double> next(int process, Index count);

  /// Collective. Leaves each process the total of its own part.
  void sum_to_owners(const Communicator& on);
  /// Collective. Fills in the other processes' parts.
  void send_from_owners(const Communicator& on);

 private:
  void finish_transfer(const Communicator& on);

  std::vector<int> counts_;
  std::vector<int> starts_;
  std::vector<int> next_;
  std::vector<double> values_;
};

/// The steps of a tree over so many processes.
double tree_height(int processes);

}  // namespace tubal
