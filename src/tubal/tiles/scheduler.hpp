#pragma once

#include <functional>

#include "tubal/tiles/float_array.hpp"
#include "tubal/tiles/tiling.hpp"

namespace tubal {

/// Work that one thread does on pieces of arrays.
struct Task {
  struct Piece {
    const FloatArray* array;
    Box box;
  };
  std::vector<Piece> reads;
  /// In multiply-adds, roughly.
  double cost;
  /// Takes the pieces, and gives what is added to the target's box. It must not communicate.
  std::function<Block(std::vector<Block>&)> work;
  FloatArray* target = nullptr;
  Box box = {};
};

/// What a tile gives of the entries that it shares with a neighbour.
enum class Overlap { faded, cut };

/// Gives tasks to the threads of all processes, brings each its pieces, and takes the results back.
/// Results are added in the order of the tasks, so they are the same, bit for bit, on any number of
/// processes and threads. Every process gives the same tasks, and every call is collective.
class TaskScheduler {
 public:
  explicit TaskScheduler(Communicator all);

  /// Runs as many of the leading tasks as make a batch, and returns how many.
  Index run_batch(std::span<const Task> tasks);
  void run(std::span<const Task> tasks);

  /// The array that `work` makes, tile by tile, of pieces of arrays of one shape.
  FloatArray map(const TileRule& rule, Overlap overlap,
                 const std::vector<const FloatArray*>& arrays,
                 FunctionRef<Block(std::vector<Block>&)> work);

  /// Runs tasks that write no array but `width` numbers each, and gives every process those.
  std::vector<std::vector<double>> measure(
      std::vector<Task> tasks, Index width,
      const std::function<void(Index task, std::vector<Block>& pieces, std::span<double> numbers)>&
          work);

  /// What the batches take on a process at most, for tasks that read and write so many entries.
  static double bytes(double largest_task, double all_tasks);

 private:
  /// Gives each task, the costliest first, to the worker that has least to do.
  std::vector<Index> assign(std::span<const Task> tasks);
  [[nodiscard]] std::vector<std::vector<Block>> fetch(std::span<const Task> tasks,
                                                      const std::vector<int>& owners) const;
  void deliver(std::span<const Task> tasks, const std::vector<int>& owners,
               std::vector<Block>& results) const;

  Communicator all_;
  Index threads_;              // of each process
  std::vector<double> loads_;  // each worker's so far
};

}  // namespace tubal
