#include "tubal/io/formats/tables/table_calendar.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "tubal/io/base/cells.hpp"
#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

constexpr std::size_t longest_moment = 48;

/// Takes the pieces of a date or a time from the front of a text.
class DateScanner {
 public:
  explicit DateScanner(std::string_view content) : lower_(lower_case(content)) {}

  [[nodiscard]] bool is_done() const { return rest().empty(); }

  std::optional<double> time() {
    const std::optional<int> hour = digits(1, 2);
    const std::optional<int> minute = hour && take(":") ? digits(2, 2) : std::nullopt;
    if (!hour || !minute || *hour > 24 || *minute > 59) return std::nullopt;
    double second = take(":") ? digits(2, 2).value_or(0) : 0;
    if (take(".,")) {
      for (double unit = 0.1; count_digits() > 0; unit /= 10)
        second += unit * (lower_[at_++] - '0');
    }
    take(" ");
    const bool is_after_noon = take_word("pm");
    const int of_day = is_after_noon ? *hour % 12 + 12 : take_word("am") ? *hour % 12 : *hour;
    return 3600.0 * of_day + 60.0 * *minute + second;
  }

  std::optional<Moment> moment(DateOrder order) {
    const bool is_compact = count_digits() >= 8;
    const std::optional<std::chrono::year_month_day> date =
        is_compact ? compact_date() : parted_date(order);
    if (!date || !date->ok()) return std::nullopt;
    Moment result{*date};
    if (is_done()) return result;
    if (!take("t ,_") && !is_compact) return std::nullopt;
    take(" ");
    const bool has_colon = rest().substr(0, 3).find(':') != std::string::npos;
    const std::optional<double> seconds = has_colon ? time() : compact_time();
    if (!seconds) return std::nullopt;
    result.seconds = *seconds;
    result.offset = offset();
    return is_done() ? std::optional(result) : std::nullopt;
  }

 private:
  using Date = std::optional<std::chrono::year_month_day>;

  [[nodiscard]] std::string_view rest() const { return std::string_view(lower_).substr(at_); }

  [[nodiscard]] std::size_t count_digits() const {
    return std::min(rest().find_first_not_of("0123456789"), rest().size());
  }

  bool take(std::string_view any_of) {
    if (is_done() || any_of.find(rest()[0]) == std::string::npos) return false;
    ++at_;
    return true;
  }

  bool take_word(std::string_view word) {
    if (!rest().starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  std::optional<int> digits(std::size_t fewest, std::size_t most) {
    const std::size_t count = std::min(count_digits(), most);
    if (count < fewest) return std::nullopt;
    at_ += count;
    return std::stoi(lower_.substr(at_ - count, count));
  }

  std::optional<int> month_by_name() {
    constexpr std::array<std::string_view, 12> names{
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    for (int month = 1; const std::string_view name : names) {
      if (take_word(name) || take_word(name.substr(0, 3))) return month;
      ++month;
    }
    return std::nullopt;
  }

  std::optional<int> last_year() {
    if (count_digits() == 4) return digits(4, 4);
    const std::optional<int> year = digits(2, 2);
    return year ? std::optional(*year + (*year < 69 ? 2000 : 1900))
                : std::nullopt;  // as POSIX has it
  }

  static Date date_of(std::optional<int> year, std::optional<int> month, std::optional<int> day) {
    if (!year || !month || !day) return std::nullopt;
    return std::chrono::year(*year) / *month / *day;
  }

  /// 20120131. Other years would make dates of too many numbers.
  Date compact_date() {
    const std::optional<int> year = digits(4, 4);
    const std::optional<int> month = digits(2, 2);
    return year >= 1800 && year <= 2200 ? date_of(year, month, digits(2, 2)) : std::nullopt;
  }

  /// 2012-01-31, 2012-01 or 2012Q1.
  Date year_first_date() {
    const std::optional<int> year = digits(4, 4);
    const bool has_point = rest().starts_with('.');
    const bool is_parted = take("-/. ");
    if (take("q")) return date_of(year, 3 * digits(1, 1).value_or(0), 1);
    if (!is_parted && !take("m")) return std::nullopt;
    const std::optional<int> month = count_digits() > 0 ? digits(1, 2) : month_by_name();
    if (is_done()) return has_point ? std::nullopt : date_of(year, month, 1);
    return take("-/. ") ? date_of(year, month, digits(1, 2)) : std::nullopt;
  }

  /// Jan 31, 2012 or Jan 2012.
  Date name_first_date() {
    const std::optional<int> month = month_by_name();
    if (!month || !take("-/ ")) return std::nullopt;
    if (count_digits() == 4) return date_of(last_year(), month, 1);
    const std::optional<int> day = digits(1, 2);
    take(",");
    return take("-/ ") ? date_of(last_year(), month, day) : std::nullopt;
  }

  Date parted_date(DateOrder order) {
    if (count_digits() == 4) return year_first_date();
    if (count_digits() == 0) return name_first_date();
    const std::optional<int> first = digits(1, 2);
    const bool has_point = rest().starts_with('.');
    if (!take("-/. ")) return std::nullopt;
    if (count_digits() == 4) return has_point ? std::nullopt : date_of(last_year(), first, 1);
    const std::optional<int> named = month_by_name();
    const std::optional<int> second = named ? named : digits(1, 2);
    if (!take(named ? "-/. " : "-/.")) return std::nullopt;
    return named || order == DateOrder::day_first ? date_of(last_year(), second, first)
                                                  : date_of(last_year(), first, second);
  }

  /// 13, 1305 or 130509.
  std::optional<double> compact_time() {
    const std::optional<int> hour = digits(2, 2);
    const int minute = digits(2, 2).value_or(0);
    const int second = digits(2, 2).value_or(0);
    if (!hour || *hour > 24 || minute > 59 || second > 60) return std::nullopt;
    return 3600.0 * *hour + 60.0 * minute + second;
  }

  std::optional<double> offset() {
    const bool is_utc = take("z") || take_word("utc") || take_word("gmt");
    const double sign = rest().starts_with('-') ? -1 : 1;
    if (!take("+-")) return is_utc ? std::optional(0.0) : std::nullopt;
    const int hours = digits(1, 2).value_or(0);
    take(":");
    return sign * (3600.0 * hours + 60.0 * digits(2, 2).value_or(0));
  }

  std::string lower_;
  std::size_t at_ = 0;
};

}  // namespace

std::optional<Moment> moment_in(std::string_view content, DateOrder order) {
  if (content.size() > longest_moment) return std::nullopt;
  return DateScanner(content).moment(order);
}

bool is_date(std::string_view content) {
  return has_digit(content) &&
         (moment_in(content, DateOrder::day_first) || moment_in(content, DateOrder::month_first));
}

std::optional<double> time_in(std::string_view content) {
  if (content.size() > longest_moment) return std::nullopt;
  DateScanner scanner(content);
  const std::optional<double> seconds = scanner.time();
  return scanner.is_done() ? seconds : std::nullopt;
}

}  // namespace tubal
