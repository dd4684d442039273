#include "tubal/parallel/memory.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>

#include "tubal/core/error.hpp"
#include "tubal/core/hosting.hpp"

namespace tubal {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// The number after `label` in a file of words, or its first word if there is no label.
double number_in(const std::filesystem::path& path, const std::string& label, double otherwise) {
  std::ifstream file(path);
  for (std::string word; !label.empty() && file >> word && word != label;) continue;
  double value = 0;
  return file >> value ? value : otherwise;
}

/// The tightest limit from this process's control group up to the root, less what the group holds
/// and cannot drop.
double control_group_room() {
  double room = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::filesystem::path group = root + line.substr(line.find(":/") + 1);
         group.string().size() >= root.size(); group = group.parent_path()) {
      const double limit =
          number_in(group / (unified ? "memory.max" : "memory.limit_in_bytes"), "", unlimited);
      const double used = number_in(group / "memory.stat", unified ? "anon" : "total_rss", 0);
      room = std::min(room, limit - used);
    }
  }
  return room;
}

/// What `ulimit -v` leaves to this process.
double address_space_room() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return unlimited;
  return static_cast<double>(limit.rlim_cur) - 1024 * number_in("/proc/self/status", "VmSize:", 0);
}

/// Empty outside a job.
std::string slurm_advice(double bytes, int processes) {
  if (std::getenv("SLURM_JOB_ID") == nullptr) return "";
  constexpr double bytes_of_its_own = 1e8;
  const double asked = 1.1 * bytes + bytes_of_its_own * processes;
  return fmt::format(". The job may lack memory: submit it with --mem={:.0f}G or on more nodes",
                     std::ceil(asked / 0x1p30));
}

}  // namespace

double available_memory() {
  const char* limit = std::getenv("TUBAL_MEMORY_LIMIT");
  const double chosen = limit != nullptr ? std::strtod(limit, nullptr) : 0;
  return std::min({1024 * number_in("/proc/meminfo", "MemAvailable:", unlimited),
                   control_group_room(), chosen > 0 ? chosen : unlimited});
}

double peak_memory() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * number_in("/proc/self/status", "VmHWM:", static_cast<double>(usage.ru_maxrss));
}

int usable_cores(const Communicator& node) {
  std::vector<double> used(CPU_SETSIZE);
  for (const int core : allowed_cores()) used[core] = 1;
  node.max(used);
  return static_cast<int>(std::ranges::count(used, 1.0));
}

std::string format_bytes(double bytes) {
  constexpr std::array units{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, units[unit]);
}

void require_memory(const Communicator& communicator, double bytes, const std::string& what,
                    const std::string& advice) {
  const double total = communicator.sum(bytes);
  const Communicator& node = communicator.node();
  const double on_node = node.sum(bytes);
  communicator.agree([&] {
    if (const double room = address_space_room(); bytes > room) {
      throw InputError(
          fmt::format("{} needs {} of memory in one process, but ulimit -v leaves {}; {}", what,
                      format_bytes(bytes), format_bytes(room), advice));
    }
    const double available = available_memory();
    if (on_node <= available) return;
    const std::string share =
        on_node < total ? fmt::format(", {} of it on one node", format_bytes(on_node)) : "";
    throw InputError(fmt::format("{} needs {} of memory{}, but {} is available; {}{}", what,
                                 format_bytes(total), share, format_bytes(available), advice,
                                 slurm_advice(on_node, node.size())));
  });
}

}  // namespace tubal
