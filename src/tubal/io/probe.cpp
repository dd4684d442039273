#include "tubal/io/probe.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <set>

namespace tubal {
namespace {

constexpr rlim_t probe_cpu_seconds = 30;

std::string state_of(const Location& source) {
  struct stat file {};
  stat(source.path.c_str(), &file);
  return fmt::format("{} {} {} {}.{} {}", file.st_dev, file.st_ino, file.st_size,
                     file.st_ctim.tv_sec, file.st_ctim.tv_nsec, source.name);
}

/// Writes "+" for success, or "-" and a message. Nothing of the parent's is flushed or destroyed.
[[noreturn]] void look_as_child(FunctionRef<void()> look, int pipe) {
  for (const int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGXCPU})
    std::signal(number, SIG_DFL);
  const rlimit no_core{0, 0};
  const rlimit time{probe_cpu_seconds, probe_cpu_seconds};
  setrlimit(RLIMIT_CORE, &no_core);
  setrlimit(RLIMIT_CPU, &time);
  const int nowhere = open("/dev/null", O_WRONLY);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  std::string verdict = "+";
  try {
    look();
  } catch (const InputError& error) {
    verdict = std::string("-") + error.what();
  } catch (...) {
    _exit(1);
  }
  _exit(write(pipe, verdict.data(), verdict.size()) < 0 ? 1 : 0);
}

std::string read_to_end(int pipe) {
  std::string text;
  std::array<char, 4096> piece{};
  for (ssize_t count = 0; (count = read(pipe, piece.data(), piece.size())) != 0;) {
    if (count < 0 && errno != EINTR) break;
    if (count > 0) text.append(piece.data(), count);
  }
  return text;
}

}  // namespace

void probe_in_child(const Location& source, FunctionRef<void()> look) {
  static std::set<std::string> sound;
  const std::string state = state_of(source);
  std::array<int, 2> ends{};
  if (sound.contains(state) || pipe2(ends.data(), O_CLOEXEC) != 0) return;
  const pid_t child = fork();
  if (child == 0) look_as_child(look, ends[1]);
  close(ends[1]);
  const std::string verdict = read_to_end(ends[0]);
  close(ends[0]);
  if (child < 0) return;  // where there can be no child, the file is taken on trust
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) continue;
  if (verdict.empty()) throw InputError("the file is damaged: it crashes or hangs its library");
  if (verdict[0] == '-') throw InputError(verdict.substr(1));
  sound.insert(state);
}

}  // namespace tubal
