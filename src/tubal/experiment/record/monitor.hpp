#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "tubal/experiment/load/problem.hpp"
#include "tubal/experiment/record/console.hpp"
#include "tubal/io/checkpoint.hpp"

namespace tubal {

using History = std::vector<std::pair<std::string, std::vector<double>>>;

/// The program's observer: it keeps the history, shows progress, writes and restores checkpoints,
/// and stops on a signal or ahead of the time limit. With no output.dir, it touches no file.
class Monitor final : public Observer {
 public:
  /// The time limit counts from `launched`. `on_start` is called once any checkpoint is accepted.
  Monitor(const Config& config, const Problem& problem, const SolverOptions& resolved,
          Console& console, double launched, std::function<void()> on_start);

  void started(SolverState& state) override;
  bool iterated(const Iteration& iteration, SolverState& state) override;
  void finished(StopReason reason, SolverState& state) override;

  /// The iterations that earlier runs had done.
  [[nodiscard]] Index resumed_at() const { return resumed_at_; }
  /// This process's traffic in the iterations since.
  [[nodiscard]] Traffic traffic() const;
  /// The columns of history.csv.
  [[nodiscard]] History history() const;
  [[nodiscard]] const Warnings& warnings() const { return warnings_; }

 private:
  [[nodiscard]] Index iterations() const;
  double truth_error(SolverState& state);
  void describe(Archive& to, SolverState& state);
  void restore(SolverState& state);
  void save(SolverState& state);
  void write_history();

  const Config& config_;
  const Problem& problem_;
  const SolverOptions& options_;
  Console& console_;
  std::function<void()> on_start_;
  Communicator all_;
  std::filesystem::path folder_;
  CheckpointStore checkpoints_;
  Warnings warnings_;

  std::vector<double> history_;  // row by row
  std::unique_ptr<Tensor> estimate_;
  Index resumed_at_ = 0;
  Index saved_at_ = -1;
  Traffic traffic_at_start_;
  Traffic traffic_so_far_;

  double deadline_;
  double clock_zero_ = 0;  // as if all the iterations had run in this process
  double last_tick_ = 0;
  double history_written_ = 0;
  double longest_iteration_ = 0;
  double longest_save_ = 0;
};

}  // namespace tubal
