#pragma once

#include <functional>
#include <string>

#include "tubal/solvers/solve.hpp"

namespace tubal {

/// What a run tells its user. Only the first process's console speaks.
class Console {
 public:
  /// `style` is a value of run.progress.
  Console(const Communicator& all, const std::string& style);

  /// For a host, which shows the outcome in its own way: this has only progress, and gives it to
  /// `show`. `style` is not "auto".
  Console(const Communicator& all, const std::string& style,
          std::function<void(const std::string&)> show);

  void say(const std::string& line);
  void warn(const std::string& line);
  /// One line rewritten in place on a terminal, or a plain line now and then in a log.
  void progress(const Iteration& now_at, const SolverOptions& options);

 private:
  enum class Style { mute, none, log, terminal };
  void clear_line();
  [[nodiscard]] std::string time_left(const Iteration& now_at, const SolverOptions& options) const;

  Style style_ = Style::mute;
  std::function<void(const std::string&)> show_;  // progress
  bool speaks_ = true;
  double quiet_until_ = 0;
  bool line_open_ = false;
  std::size_t shown_length_ = 1;
  double shown_at_ = 0;
  Iteration first_;
  double first_at_ = 0;
  Iteration shown_;
};

/// "42 s", "7 min" or "3.5 h".
std::string format_duration(double seconds);

}  // namespace tubal
