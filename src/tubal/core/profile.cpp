#include "tubal/core/profile.hpp"

#include <chrono>

namespace tubal {
namespace {

/// Work that is no part of the algorithm, and so keeps the time and traffic of what it calls.
bool is_overhead(Phase phase) {
  return phase == Phase::read || phase == Phase::write || phase == Phase::monitor;
}

}  // namespace

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Profile::Scope::Scope(Profile& profile, Phase phase) : profile_(profile), outer_(profile.current_) {
  if (!is_overhead(outer_) || is_overhead(phase)) profile_.enter(phase);
}

Profile::Scope::~Scope() { profile_.enter(outer_); }

double Profile::seconds(Phase phase) const {
  return seconds_[static_cast<std::size_t>(phase)] + (phase == current_ ? now() - since_ : 0);
}

void Profile::count(Traffic sent) {
  if (is_overhead(current_)) return;
  traffic_.bytes += sent.bytes;
  traffic_.messages += sent.messages;
}

void Profile::enter(Phase phase) {
  const double moment = now();
  seconds_[static_cast<std::size_t>(current_)] += moment - since_;
  since_ = moment;
  current_ = phase;
}

}  // namespace tubal
