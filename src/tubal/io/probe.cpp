// The probe is spawned, and never forked: a fork would inherit the locks of other threads, and lack
// the memory that MPI has registered with a network card.
#include "tubal/io/probe.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <csignal>
#include <cstdlib>
#include <set>

#include "tubal/core/hosting.hpp"
#include "tubal/core/profile.hpp"

namespace tubal {
namespace {

// A report is `started`, then the message of a refusal if there is one, and then `finished`.
constexpr char probe_started = '>';
constexpr char probe_finished = '\0';

/// The probe reads all values up to so many, and beyond that only what describes them.
constexpr Index most_probed_entries = Index{1} << 22;

bool is_the_probe = false;

double probe_seconds() {
  const char* given = std::getenv("TUBAL_PROBE_SECONDS");
  const double seconds = given != nullptr ? std::strtod(given, nullptr) : 0;
  return seconds > 0 ? std::min(seconds, 1e6) : 30;
}

/// Found on loading, since the library's path may be relative to a folder that is left later.
const std::string probe_program = [] {
  Dl_info library{};
  if (dladdr(&is_the_probe, &library) == 0) return std::string();
  std::error_code absent;
  const auto folder = std::filesystem::canonical(library.dli_fname, absent).parent_path();
  return (folder / "tubal/tubal-probe").string();
}();

std::string state_of(const Location& source) {
  struct stat file {};
  stat(source.path.c_str(), &file);
  return fmt::format("{} {} {} {}.{} {}", file.st_dev, file.st_ino, file.st_size,
                     file.st_ctim.tv_sec, file.st_ctim.tv_nsec, source.name);
}

/// The probe has descriptors of its own, so a path that names one of ours must say whose it is.
std::string path_for_probe(const std::string& path) {
  for (const std::string_view folder : {"/dev/fd/", "/proc/self/fd/"}) {
    if (path.starts_with(folder))
      return fmt::format("/proc/{}/fd/{}", getpid(), path.substr(folder.size()));
  }
  return path;
}

/// Zero if it cannot start.
pid_t spawn_probe(const Location& source, int report) {
  std::array<std::string, 5> words{probe_program, std::to_string(report),
                                   path_for_probe(source.path), source.name,
                                   "OPENBLAS_NUM_THREADS=1"};
  const std::array<char*, 5> arguments{words[0].data(), words[1].data(), words[2].data(),
                                       words[3].data(), nullptr};
  std::vector<char*> variables{words[4].data()};
  for (char** entry = environ; *entry != nullptr; ++entry) variables.push_back(*entry);
  variables.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, report, report);  // keeps it open across exec
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
    if (stream != report)
      posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_WRONLY, 0);
  }
  // A signal to stop may go to the whole job, and must not pass for a crash.
  sigset_t blocked;
  sigemptyset(&blocked);
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) sigaddset(&blocked, number);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &blocked);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

  pid_t child = 0;
  const int error =
      posix_spawn(&child, arguments[0], &files, &attributes, arguments.data(), variables.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error == 0 ? child : 0;
}

/// A running tubal-probe, which ends with this object.
class ProbeProcess {
 public:
  explicit ProbeProcess(const Location& source) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return;
    pipe_ = ends[0];
    child_ = spawn_probe(source, ends[1]);
    close(ends[1]);
  }
  ProbeProcess(const ProbeProcess&) = delete;
  ProbeProcess& operator=(const ProbeProcess&) = delete;

  ~ProbeProcess() {
    if (pipe_ >= 0) close(pipe_);
    if (child_ == 0 || waitpid(child_, nullptr, WNOHANG) != 0) return;
    kill(child_, SIGKILL);
    // One that is stuck in a dead file system may never end.
    for (int wait = 0; wait < 1000 && waitpid(child_, nullptr, WNOHANG) == 0; ++wait) usleep(1000);
  }

  /// All that it writes before it finishes or dies; nothing if it takes longer than `seconds`.
  [[nodiscard]] std::optional<std::string> report(double seconds) const {
    std::string text;
    std::array<char, 4096> piece{};
    for (const double deadline = now() + seconds; child_ != 0 && !text.ends_with(probe_finished);) {
      Polling::check();
      pollfd ready{pipe_, POLLIN, 0};
      if (poll(&ready, 1, 100) <= 0) {
        if (now() > deadline) return std::nullopt;
        continue;
      }
      const ssize_t count = read(pipe_, piece.data(), piece.size());
      if (count > 0) text.append(piece.data(), count);
      if (count == 0 || (count < 0 && errno != EINTR)) break;
    }
    return text;
  }

 private:
  int pipe_ = -1;
  pid_t child_ = 0;
};

void try_reading_dense(const Format& format, const Location& source) {
  const auto reader = format.open(Communicator(MPI_COMM_NULL), source, Transparency::gap);
  const Extents extents = reader->description().number_extents();
  const Index count = count_entries(extents);
  if (count == 0 || count > most_probed_entries) return;
  reader->read(Placement::row_major(whole_box(extents)), BlankBuffer(count).data());
}

void try_reading(const Location& source) {
  const KnownFormat* format = recognise(source.path);
  if (format == nullptr) return;
  std::unique_ptr<SparseReader> sparse;
  try {
    sparse = format->get().open_sparse(source);
  } catch (const InputError&) {
    // Whoever wants a sparse matrix will meet the same error.
  }
  if (sparse && sparse->header().entries <= most_probed_entries) sparse->read();
  try {
    try_reading_dense(format->get(), source);
  } catch (const InputError&) {
    if (!sparse) throw;
  }
}

}  // namespace

void probe_file(const Location& source) {
  static std::set<std::string> readable;
  const std::string state = state_of(source);
  if (is_the_probe || readable.contains(state)) return;
  const std::optional<std::string> report = ProbeProcess(source).report(probe_seconds());
  if (!report) {
    throw InputError(fmt::format(
        "its library did not finish reading it in {} s, so the file is damaged or its file system "
        "has stalled; TUBAL_PROBE_SECONDS sets a longer limit",
        probe_seconds()));
  }
  if (report->empty()) return;  // where no probe can start, the file is taken on trust
  if (!report->ends_with(probe_finished))
    throw InputError("the file is damaged: it crashes its library");
  if (report->size() > 2) throw InputError(report->substr(1, report->size() - 2));
  readable.insert(state);
}

void run_probe(const Location& source, int report) {
  is_the_probe = true;
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  alarm(static_cast<unsigned>(std::ceil(probe_seconds())) + 5);  // in case its parent is killed
  const auto send = [&](const std::string& text) {
    return write(report, text.data(), text.size()) >= 0;
  };
  if (!send({probe_started})) return;
  std::string refusal;
  try {
    try_reading(source);
  } catch (const InputError& error) {
    refusal = error.what();
  }
  send(refusal + probe_finished);
}

}  // namespace tubal
