#include "tubal/experiment/record/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <filesystem>

namespace tubal {
namespace {

bool writes_to_terminal() {
  if (isatty(STDOUT_FILENO) == 0) return false;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return true;
  // mpirun gives its processes a terminal even when its own output goes to a file.
  std::error_code ignored;
  const std::string target =
      std::filesystem::read_symlink(fmt::format("/proc/{}/fd/1", getppid()), ignored);
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

void print_now(std::FILE* stream, const std::string& text) {
  std::fputs(text.c_str(), stream);
  std::fflush(stream);
}

}  // namespace

std::string format_duration(double seconds) {
  if (seconds < 100) return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 2 : 0);
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

Console::Console(const Communicator& all, const std::string& style)
    : show_([](const std::string& text) { print_now(stdout, text); }) {
  if (!all.is_first() || style == "mute") return;
  const bool terminal = style == "terminal" || (style == "auto" && writes_to_terminal());
  style_ = style == "none" ? Style::none : terminal ? Style::terminal : Style::log;
}

Console::Console(const Communicator& all, const std::string& style,
                 std::function<void(const std::string&)> show)
    : Console(all, style) {
  constexpr double brief_seconds = 2;  // a shorter call shows nothing
  show_ = std::move(show);
  speaks_ = false;
  quiet_until_ = now() + brief_seconds;
}

void Console::clear_line() {
  if (line_open_) show_(fmt::format("\r{:{}}\r", "", shown_length_));
  line_open_ = false;
}

void Console::say(const std::string& line) {
  if (style_ == Style::mute) return;
  clear_line();
  if (speaks_) print_now(stdout, line + "\n");
}

void Console::warn(const std::string& line) {
  if (style_ == Style::mute) return;
  clear_line();
  if (speaks_) print_now(stderr, "tubal: warning: " + line + "\n");
}

std::string Console::time_left(const Iteration& now_at, const SolverOptions& options) const {
  if (now_at.share_done) {
    const double done = *now_at.share_done - first_.share_done.value_or(0);
    if (done < 0.1) return "an unknown time";
    return "about " + format_duration((now() - first_at_) * (1 - *now_at.share_done) / done);
  }
  const double pace = (now() - first_at_) / static_cast<double>(now_at.number - first_.number);
  const auto most = static_cast<double>(options.max_iterations.value_or(0) - now_at.number);
  // The change falls about geometrically.
  const double rate =
      std::log(now_at.change / shown_.change) / static_cast<double>(now_at.number - shown_.number);
  const double left = std::log(options.tolerance.value_or(0) / now_at.change) / rate;
  if (left > 0 && left < most) return "about " + format_duration(pace * left);
  return "at most " + format_duration(pace * most);
}

void Console::progress(const Iteration& now_at, const SolverOptions& options) {
  if (style_ == Style::mute || style_ == Style::none || now_at.share_done == 1.0) return;
  if (first_.number == 0 || first_.share_done.has_value() != now_at.share_done.has_value()) {
    first_ = shown_ = now_at;
    first_at_ = now();
    shown_at_ = first_at_ - (style_ == Style::log ? 9 : 0);  // a log's first line comes early
  }
  if (now() < quiet_until_ || now() - shown_at_ < (style_ == Style::log ? 10 : 0.2)) return;
  const std::string line =
      now_at.share_done
          ? fmt::format("iteration {}: {:.0f}% done, {} left", now_at.number,
                        100 * *now_at.share_done, time_left(now_at, options))
          : fmt::format("iteration {}: rank {}, objective {:.3e}, change {:.1e}, {} left",
                        now_at.number, now_at.rank, now_at.objective, now_at.change,
                        time_left(now_at, options));
  // Blanks cover the last line, since a notebook knows no escape for that.
  show_(style_ == Style::log ? line + "\n" : fmt::format("\r{:{}}", line, shown_length_));
  shown_length_ = line.size();
  line_open_ = style_ == Style::terminal;
  shown_at_ = now();
  shown_ = now_at;
}

}  // namespace tubal
