#pragma once

#include <chrono>
#include <optional>
#include <string_view>

// The dates and times that a table's cells spell.

namespace tubal {

/// Which of the two comes first in a date such as 01/02/2024.
enum class DateOrder { day_first, month_first };

struct Moment {
  std::chrono::sys_days day;
  /// Since midnight, by the local clock.
  double seconds = 0;
  /// The seconds by which that clock is ahead of UTC, where the cell says.
  std::optional<double> offset = {};
};

/// A day, month or quarter, in digits or with a month's English name, and perhaps a time.
std::optional<Moment> moment_in(std::string_view content, DateOrder order);

/// In either order.
bool is_date(std::string_view content);

/// The seconds since midnight of a time such as 13:05, 13:05:09.5 or 1:05 PM.
std::optional<double> time_in(std::string_view content);

}  // namespace tubal
