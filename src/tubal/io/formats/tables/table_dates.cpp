// The solvers take a table's rows for even steps of one series. Its dates may say otherwise.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "tubal/io/base/text.hpp"
#include "tubal/io/formats/tables/table_calendar.hpp"
#include "tubal/io/formats/tables/table_survey.hpp"

namespace tubal {
namespace {

constexpr double seconds_an_hour = 3600;
constexpr double seconds_a_day = 24 * seconds_an_hour;
/// The share by which a step may differ from the usual one. It lets months, thirds of months and a
/// logger's jitter pass, and no missing row.
constexpr double step_tolerance = 0.3;
/// The weekdays that holidays may take from one step of a series of business days.
constexpr double longest_holiday = 3;

struct DatedRow {
  Moment moment;
  Index row = 0;
  Index line = 0;
  /// In seconds, or in business days.
  double time = 0;
};
using Series = std::vector<DatedRow>;

/// The columns that date a row.
struct DateColumns {
  std::size_t date = 0;
  bool has_only_years = false;
  std::optional<std::size_t> clock = {};
};

template <std::size_t Count>
std::optional<std::size_t> column_named(const TableSurvey& table,
                                        const std::array<const char*, Count>& names) {
  for (std::size_t j = 0; j < table.header.size(); ++j) {
    if (std::ranges::count(names, lower_case(table.heading(j))) > 0) return j;
  }
  return std::nullopt;
}

std::optional<DateColumns> find_date_columns(const TableSurvey& table) {
  const auto begin = table.columns.begin();
  const auto dated = std::ranges::find_if(table.columns, [](const ColumnTally& column) {
    return column.is_dated() && (column.words > 0 || column.dates == column.numbers);
  });
  if (dated != table.columns.end()) {
    const auto clock = std::ranges::find_if(table.columns, [](const ColumnTally& column) {
      return time_in(column.word.content).has_value();
    });
    return DateColumns{.date = static_cast<std::size_t>(dated - begin),
                       .clock = clock != table.columns.end()
                                    ? std::optional<std::size_t>(clock - begin)
                                    : column_named(table, std::array{"hour", "hr"})};
  }
  const std::optional<std::size_t> year = column_named(table, std::array{"year"});
  if (!year || column_named(table, std::array{"quarter", "season", "period", "month", "mon", "mo",
                                              "week", "day", "doy", "date"}))
    return std::nullopt;
  return DateColumns{.date = *year, .has_only_years = true};
}

Series read_series(const TableSurvey& table, const DateColumns& columns, DateOrder order) {
  Series series;
  Index row = 0;
  for (Records record = table.records(); record.next();) {
    if (!table.layout.is_data(record)) continue;
    ++row;
    const std::string_view content = content_of(record.cells()[columns.date]);
    std::optional<Moment> moment =
        columns.has_only_years
            ? moment_in(fmt::format("{}-01", content.substr(0, content.ends_with(".0") ? 4 : 5)),
                        order)
            : moment_in(content, order);
    if (!moment) continue;
    if (columns.clock && moment->seconds == 0) {
      const std::string_view clock = content_of(record.cells()[*columns.clock]);
      const double hours =
          is_digits(clock) && clock.size() <= 2 ? number_in(clock, '.').value_or(0) : 0;
      moment->seconds = time_in(clock).value_or(seconds_an_hour * hours);
    }
    const auto days = static_cast<double>(moment->day.time_since_epoch().count());
    series.push_back({*moment, row, record.line(),
                      seconds_a_day * days + moment->seconds - moment->offset.value_or(0)});
  }
  // The latest may as well come first.
  if (!series.empty() && series.front().time > series.back().time) std::ranges::reverse(series);
  return series;
}

/// For each row since the one before, which may have no date.
double step_to(const Series& series, std::size_t at) {
  return (series[at].time - series[at - 1].time) /
         static_cast<double>(std::abs(series[at].row - series[at - 1].row));
}

/// The lower median.
double usual_step(const Series& series) {
  std::vector<double> steps;
  for (std::size_t at = 1; at < series.size(); ++at) steps.push_back(step_to(series, at));
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

/// Takes out the hour by which clocks move, at most once a season, early on a Sunday.
void undo_daylight_saving(Series& series) {
  constexpr std::array months{3U, 4U, 9U, 10U, 11U};
  const double usual = usual_step(series);
  double shift = 0;
  std::optional<std::chrono::sys_days> last_change;
  for (std::size_t at = 1; at < series.size(); ++at) {
    series[at].time -= shift;
    const Moment& moment = series[at].moment;
    const double excess = step_to(series, at) - usual;
    const auto month = static_cast<unsigned>(std::chrono::year_month_day(moment.day).month());
    if (std::abs(std::abs(excess) - seconds_an_hour) > std::min(60.0, step_tolerance * usual) ||
        std::chrono::weekday(moment.day) != std::chrono::Sunday ||
        moment.seconds > 4 * seconds_an_hour + usual || std::ranges::count(months, month) == 0 ||
        (last_change && moment.day - *last_change < std::chrono::days(90)))
      continue;
    last_change = moment.day;
    shift += std::copysign(seconds_an_hour, excess);
    series[at].time -= std::copysign(seconds_an_hour, excess);
  }
}

bool is_on_business_days(const Series& series) {
  return std::abs(usual_step(series) - seconds_a_day) < step_tolerance * seconds_a_day &&
         std::ranges::all_of(series, [](const DatedRow& row) {
           return std::chrono::weekday(row.moment.day).iso_encoding() <= 5;
         });
}

void count_business_days(Series& series) {
  for (DatedRow& row : series) {
    const int weekday = static_cast<int>(std::chrono::weekday(row.moment.day).iso_encoding());
    const auto sunday = static_cast<double>(row.moment.day.time_since_epoch().count() - weekday);
    row.time = 5 * std::floor(sunday / 7) + weekday;
  }
}

std::optional<std::string> find_repeats(const Series& series) {
  if (std::ranges::adjacent_find(series, std::ranges::greater_equal(), &DatedRow::time) ==
      series.end())
    return std::nullopt;
  std::unordered_map<double, Index> lines;
  std::optional<std::pair<Index, Index>> first;
  for (const DatedRow& row : series) {
    const auto [earlier, is_new] = lines.try_emplace(row.time, row.line);
    if (!is_new && !first) first = std::minmax(earlier->second, row.line);
  }
  if (!first) return std::nullopt;
  const bool is_long = 4 * (series.size() - lines.size()) >= series.size();
  return fmt::format("repeat, as on lines {} and {}{}", first->first, first->second,
                     is_long
                         ? ", so this seems to be a long table; its rows are taken for one "
                           "series, so pivot it to a row for each date and a column for each series"
                         : ", but the rows are taken for even steps in time");
}

/// What follows "the dates in column 1".
std::optional<std::string> find_irregularity(Series series) {
  if (series.size() < 3) return std::nullopt;
  undo_daylight_saving(series);
  if (std::optional<std::string> repeats = find_repeats(series)) return repeats;
  const auto back = std::ranges::adjacent_find(series, std::ranges::greater(), &DatedRow::time);
  if (back != series.end()) {
    return fmt::format(
        "are out of order, as on line {}, but the rows are taken for even steps in time; sort them",
        std::max(back[0].line, back[1].line));
  }
  const bool is_business = is_on_business_days(series);
  if (is_business) count_business_days(series);
  const double usual = usual_step(series);
  std::vector<Index> uneven;
  bool are_holidays = is_business;
  for (std::size_t at = 1; at < series.size(); ++at) {
    const double excess = std::abs(step_to(series, at) - usual);
    if (excess <= step_tolerance * usual) continue;
    uneven.push_back(std::max(series[at - 1].line, series[at].line));
    are_holidays = are_holidays && excess <= longest_holiday;
  }
  if (uneven.empty() || (are_holidays && uneven.size() <= 1 + series.size() / 10))
    return std::nullopt;
  return fmt::format(
      "are unevenly spaced in {} of {} steps, as before line {}, but the rows are taken for even "
      "steps; add a row of gaps for each missing date",
      uneven.size(), series.size() - 1, std::ranges::min(uneven));
}

/// A spreadsheet counts days from 1900, and its dates from 1954 to 2064 are saved as such numbers.
void check_serial_dates(TableSurvey& table) {
  if (!table.layout.is_numeric[0] || table.layout.rows < 3 || table.layout.columns() == 1) return;
  double last = 20000;
  for (Records record = table.records(); record.next();) {
    if (!table.layout.is_data(record)) continue;
    const double value =
        number_in(content_of(record.cells()[0]), table.layout.decimal_mark).value_or(0);
    if (!(value >= last && value < 60000)) return;
    last = value;
  }
  table.layout.warnings.push_back(
      table.name_of(0) +
      " is read as numbers, but may be a spreadsheet's dates; if so, name it 'date'");
}

}  // namespace

void check_dates(TableSurvey& table) {
  const std::optional<DateColumns> columns = find_date_columns(table);
  if (!columns) return check_serial_dates(table);
  Series series = read_series(table, *columns, DateOrder::day_first);
  const std::size_t dated_rows = series.size();
  std::optional<std::string> irregularity = find_irregularity(std::move(series));
  if (irregularity || std::cmp_less(dated_rows, table.columns[columns->date].dates)) {
    // The order that reads more dates is right; of equals, the one that makes them regular.
    series = read_series(table, *columns, DateOrder::month_first);
    const std::size_t other_rows = series.size();
    const std::optional<std::string> other = find_irregularity(std::move(series));
    if (other_rows > dated_rows || (other_rows == dated_rows && !other)) irregularity = other;
  }
  if (irregularity)
    table.layout.warnings.push_back(
        fmt::format("the dates in {} {}", table.name_of(columns->date), *irregularity));
}

}  // namespace tubal
