#pragma once

namespace tubal {

/// From now on SIGUSR1, SIGTERM and SIGINT only ask for a stop. A second SIGINT ends the process.
void catch_stop_signals();

/// Whether this process has had one.
bool stop_requested();

/// For a host that handles signals itself.
void set_stop_requested(bool is_requested);

}  // namespace tubal
