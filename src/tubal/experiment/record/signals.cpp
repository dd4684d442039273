#include "tubal/experiment/record/signals.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>

namespace tubal {
namespace {

std::atomic<bool> signalled = false;

}  // namespace

void catch_stop_signals() {
  for (const int number : {SIGUSR1, SIGTERM, SIGINT}) {
    struct sigaction action {};
    action.sa_handler = [](int /*number*/) { signalled = true; };
    action.sa_flags = static_cast<int>(SA_RESTART | (number == SIGINT ? SA_RESETHAND : 0));
    sigaction(number, &action, nullptr);
  }
}

bool stop_requested() { return signalled; }

void set_stop_requested(bool is_requested) { signalled = is_requested; }

}  // namespace tubal
