#include "tubal/tiles/scheduler.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <queue>
#include <tuple>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "tubal/core/hosting.hpp"
#include "tubal/core/threads.hpp"

namespace tubal {
namespace {

// A worker's part of a batch. More tasks even out their costs, and fewer save memory and let a
// signal be heard sooner.
constexpr Index batch_tasks = 8;
constexpr Index batch_entries = Index{1} << 21;

/// Decaying tails reach the floats below 1e-38, on which a processor is a hundred times slower.
class TinyFloatsAsZero {
 public:
#ifdef __x86_64__
  TinyFloatsAsZero() { _mm_setcsr(before_ | 0x8040U); }
  ~TinyFloatsAsZero() { _mm_setcsr(before_); }
  TinyFloatsAsZero(const TinyFloatsAsZero&) = delete;
  TinyFloatsAsZero& operator=(const TinyFloatsAsZero&) = delete;

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

Index entries_of(const Box& box) { return count_entries(extents_of(box)); }

/// Floats on their way between processes. Each end lists its runs twice: to count them, and then in
/// the same order to copy them.
class Messages {
 public:
  explicit Messages(int processes) : next_(processes), counts_(processes) {}

  void expect(int peer, Index floats) { next_[peer] += floats; }
  /// They travel in pairs, as doubles.
  void lay_out() {
    Index total = 0;
    for (std::size_t peer = 0; peer < counts_.size(); total += counts_[peer++])
      counts_[peer] = divide_up(std::exchange(next_[peer], 2 * total), 2);
    words_.resize(total);
  }
  void put(int peer, std::span<const float> run) {
    std::memcpy(advance(peer, run.size()), run.data(), run.size_bytes());
  }
  void take(int peer, std::span<float> run) {
    std::memcpy(run.data(), advance(peer, run.size()), run.size_bytes());
  }
  void send(const Communicator& all, Messages& to) {
    all.exchange(words_.data(), counts_, to.words_.data(), to.counts_);
    words_ = {};
  }

 private:
  char* advance(int peer, std::size_t floats) {
    return reinterpret_cast<char*>(words_.data()) +
           sizeof(float) * std::exchange(next_[peer], next_[peer] + floats);
  }

  std::vector<Index> next_;
  std::vector<Index> counts_;
  Buffer words_;
};

/// Calls visit(entries) for each run of the part of a block, which holds `box`, that a process
/// owns.
template <class Visit>
void for_each_run_of(Block& block, const Box& box, const Box& owned, Visit visit) {
  const Box common = intersect(box, owned);
  const Extents strides = column_major_strides(block.extents);
  const Index corner =
      common[0].begin - box[0].begin + (common[1].begin - box[1].begin) * strides[1];
  for_each_run(common, strides, [&](const Extents& /*place*/, Index offset) {
    visit(std::span(block.values).subspan(corner + offset, common[0].size()));
  });
}

}  // namespace

TaskScheduler::TaskScheduler(Communicator all)
    : all_(std::move(all)),
      threads_(static_cast<Index>(all_.min(thread_count()))),
      loads_(all_.size() * threads_) {}

double TaskScheduler::bytes(double largest_task, double all_tasks) {
  // The pieces, and both ends of their journey.
  return 3 * sizeof(float) * std::min(all_tasks, thread_count() * (largest_task + batch_entries));
}

std::vector<Index> TaskScheduler::assign(std::span<const Task> tasks) {
  std::vector<Index> order(tasks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index task) { return tasks[task].cost; });
  // A batch ends with its slowest worker, so its own load comes first. Earlier loads settle ties.
  using Load = std::tuple<double, double, Index>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> least;
  for (Index worker = 0; worker < std::ssize(loads_); ++worker)
    least.emplace(0, loads_[worker], worker);
  std::vector<Index> workers(tasks.size());
  for (const Index task : order) {
    const auto [in_batch, so_far, worker] = least.top();
    least.pop();
    workers[task] = worker;
    least.emplace(in_batch + tasks[task].cost, loads_[worker] += tasks[task].cost, worker);
  }
  return workers;
}

std::vector<std::vector<Block>> TaskScheduler::fetch(std::span<const Task> tasks,
                                                     const std::vector<int>& owners) const {
  Messages out(all_.size());
  Messages in(all_.size());
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    for (const auto& [array, box] : tasks[task].reads) {
      out.expect(owners[task], entries_of(intersect(box, array->box)));
      for (int peer = 0; owners[task] == all_.process() && peer < all_.size(); ++peer)
        in.expect(peer, entries_of(intersect(box, array->box_of(peer))));
    }
  }
  out.lay_out();
  in.lay_out();
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    for (const auto& [array, box] : tasks[task].reads)
      FloatArray::for_each_run_in(*array, box,
                                  [&](std::span<const float> run) { out.put(owners[task], run); });
  }
  out.send(all_, in);
  std::vector<std::vector<Block>> pieces(tasks.size());
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    if (owners[task] != all_.process()) continue;
    for (const auto& [array, box] : tasks[task].reads) {
      Block& block = pieces[task].emplace_back(extents_of(box));
      for (int peer = 0; peer < all_.size(); ++peer)
        for_each_run_of(block, box, array->box_of(peer),
                        [&](std::span<float> run) { in.take(peer, run); });
    }
  }
  return pieces;
}

void TaskScheduler::deliver(std::span<const Task> tasks, const std::vector<int>& owners,
                            std::vector<Block>& results) const {
  Messages out(all_.size());
  Messages in(all_.size());
  const auto for_each_of_mine = [&](auto visit) {
    for (std::size_t task = 0; task < tasks.size(); ++task) {
      if (tasks[task].target == nullptr || owners[task] != all_.process()) continue;
      for (int peer = 0; peer < all_.size(); ++peer) {
        for_each_run_of(results[task], tasks[task].box, tasks[task].target->box_of(peer),
                        [&](std::span<float> run) { visit(peer, run); });
      }
    }
  };
  for_each_of_mine([&](int peer, std::span<float> run) { out.expect(peer, std::ssize(run)); });
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    if (tasks[task].target != nullptr)
      in.expect(owners[task], entries_of(intersect(tasks[task].box, tasks[task].target->box)));
  }
  out.lay_out();
  in.lay_out();
  for_each_of_mine([&](int peer, std::span<float> run) { out.put(peer, run); });
  results.clear();
  out.send(all_, in);
  Floats added;
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    if (tasks[task].target == nullptr) continue;
    FloatArray::for_each_run_in(*tasks[task].target, tasks[task].box, [&](std::span<float> run) {
      added.resize(run.size());
      in.take(owners[task], added);
      combine(1, added, 1, run);
    });
  }
}

Index TaskScheduler::run_batch(std::span<const Task> tasks) {
  const Index workers = std::ssize(loads_);
  Index count = 0;
  for (Index entries = 0; count < std::min(std::ssize(tasks), batch_tasks * workers); ++count) {
    if (count % workers == 0 && entries >= batch_entries * workers) break;
    for (const Task::Piece& piece : tasks[count].reads) entries += entries_of(piece.box);
  }
  tasks = tasks.first(count);
  // Workers are numbered across the processes first, so that a few tasks spread over the nodes.
  const std::vector<Index> assigned = assign(tasks);
  std::vector<int> owners(count);
  for (Index task = 0; task < count; ++task)
    owners[task] = static_cast<int>(assigned[task] % all_.size());

  std::vector<std::vector<Block>> pieces = fetch(tasks, owners);
  std::vector<Block> results(count);
  parallel_for(threads_, [&](Index thread) {
    [[maybe_unused]] const TinyFloatsAsZero fast;
    for (Index task = 0; task < count; ++task) {
      if (assigned[task] != all_.process() + thread * all_.size()) continue;
      Polling::check();
      results[task] = tasks[task].work(pieces[task]);
      pieces[task].clear();
    }
  });
  deliver(tasks, owners, results);
  return count;
}

void TaskScheduler::run(std::span<const Task> tasks) {
  while (!tasks.empty()) tasks = tasks.subspan(run_batch(tasks));
}

FloatArray TaskScheduler::map(const TileRule& rule, Overlap overlap,
                              const std::vector<const FloatArray*>& arrays,
                              FunctionRef<Block(std::vector<Block>&)> work) {
  FloatArray result(arrays[0]->grid, arrays[0]->extents);
  std::vector<Task> tasks;
  for (Tile tile : cut_tiles(result.extents, rule)) {
    if (overlap == Overlap::cut) tile.written = tile.core;
    tasks.push_back(
        {.reads = {},
         .cost = static_cast<double>(entries_of(tile.seen)),
         .work = [tile, work](std::vector<Block>& pieces) { return tile.faded(work(pieces)); },
         .target = &result,
         .box = tile.written});
    for (const FloatArray* array : arrays) tasks.back().reads.push_back({array, tile.seen});
  }
  run(tasks);
  return result;
}

std::vector<std::vector<double>> TaskScheduler::measure(
    std::vector<Task> tasks, Index width,
    const std::function<void(Index, std::vector<Block>&, std::span<double>)>& work) {
  std::vector<double> table(tasks.size() * width);
  for (Index task = 0; task < std::ssize(tasks); ++task) {
    tasks[task].work = [&, task](std::vector<Block>& pieces) {
      work(task, pieces, std::span(table).subspan(task * width, width));
      return Block();
    };
  }
  run(tasks);
  all_.sum(table);  // exact, as all but one of the terms are zero
  std::vector<std::vector<double>> rows;
  for (auto row = table.begin(); row != table.end(); row += width)
    rows.emplace_back(row, row + width);
  return rows;
}

}  // namespace tubal
