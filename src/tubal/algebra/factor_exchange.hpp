#pragma once

#include "tubal/algebra/stack.hpp"
#include "tubal/parallel/transfers.hpp"

namespace tubal {

/// Moves one side's factors between their holders and the blocks that they meet, piece by piece: a
/// piece is what one sharer holds of one slice. Both moves are collective and come in two halves,
/// so that other work can go on while the pieces travel.
class FactorExchange {
 public:
  FactorExchange(const Space& space, const Side& side) : space_(space), side_(side) {}

  /// Rows are counted from the block's first. Both are called on any thread.
  using Place = FunctionRef<void(Index slice, Range rows, ConstView piece)>;
  using Fetch = FunctionRef<void(Index slice, Range rows, View piece)>;

  /// Sends as many leading columns as `model` has, and places every piece of the block.
  void start_gather(const Stack& factor, const Stack& model);
  void finish_gather(const Stack& factor, Place place);

  /// Fetches every piece of the block, and sums each on its holder.
  void start_scatter(const Stack& model, Fetch fetch);
  void finish_scatter(Fetch fetch, Stack& sums);

 private:
  void lay_out(const Stack& model);
  /// Of a sharer's pieces, which lie one after another in a message.
  [[nodiscard]] Index message_size(int sharer) const;
  [[nodiscard]] View piece(double* message, int sharer, Index slice) const;
  [[nodiscard]] std::span<double> message_of(int sharer);
  /// The others' terms of this process's sums follow the messages.
  [[nodiscard]] std::span<double> received_term(int term);
  [[nodiscard]] Range block_rows(int sharer) const;
  /// Calls visit(sharer, slice) for each piece of the other sharers.
  void for_each_other_piece(FunctionRef<void(int, Index)> visit) const;

  const Space& space_;
  const Side& side_;
  std::vector<Index> widths_;       // by slice
  std::vector<Index> offsets_;      // by slice: its group's numbers a row before it
  std::vector<Index> row_lengths_;  // by group
  std::vector<Index> starts_;       // by sharer, in messages_
  BlankBuffer messages_;
  Transfers transfers_;
};

}  // namespace tubal
