#include "tubal/experiment/load/alignment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <nlohmann/json.hpp>
#include <numeric>

#include "tubal/core/error.hpp"
#include "tubal/io/axis_labels.hpp"
#include "tubal/io/base/disk.hpp"
#include "tubal/io/base/text.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal {
namespace {

// In steps of the grid. One file may give a cell's corner where the other gives its centre.
constexpr double farthest_same_cell = 0.6;

bool is_same_axis(const AxisLabel& a, const AxisLabel& b) {
  return std::ranges::find_first_of(a.names, b.names) != a.names.end();
}

/// The indices by rising coordinate.
Extents rising_order(const std::vector<double>& coordinates) {
  Extents order(coordinates.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index at) { return coordinates[at]; });
  return order;
}

/// The index in `own` of each of the data's coordinates; none if they are not the same places.
std::optional<Extents> match_coordinates(const std::vector<double>& own,
                                         const std::vector<double>& data) {
  const Extents own_order = rising_order(own);
  const Extents data_order = rising_order(data);
  const double step =
      (data[data_order.back()] - data[data_order.front()]) / static_cast<double>(data.size() - 1);
  Extents order(data.size());
  for (std::size_t at = 0; at < order.size(); ++at) {
    if (std::abs(own[own_order[at]] - data[data_order[at]]) > farthest_same_cell * step)
      return std::nullopt;
    order[data_order[at]] = own_order[at];
  }
  return order;
}

bool has_coordinates(const AxisLabel& label) {
  const std::vector<double>& places = label.coordinates;
  return !places.empty() && places.front() != places.back() &&
         std::ranges::all_of(places, [](double place) { return std::isfinite(place); });
}

/// The same, where longitudes may also start at another meridian.
std::optional<Extents> match_places(const AxisLabel& own, const AxisLabel& data) {
  if (auto order = match_coordinates(own.coordinates, data.coordinates)) return order;
  if (std::ranges::count(own.names, "lon") == 0 || std::ranges::count(data.names, "lon") == 0)
    return std::nullopt;
  const double middle =
      std::midpoint(std::ranges::min(data.coordinates), std::ranges::max(data.coordinates));
  std::vector<double> turned = own.coordinates;
  for (double& place : turned) place = middle + std::remainder(place - middle, 360.0);
  return match_coordinates(turned, data.coordinates);
}

/// Whether equal coordinates would be equal places, as far as the labels tell.
bool has_same_reference(const AxisLabel& own, const AxisLabel& data) {
  if (own.crs != 0 && data.crs != 0 && own.crs != data.crs) return false;
  // A tilt moves the axis's far end by this many steps.
  const auto length = static_cast<double>(own.coordinates.size());
  return own.direction.size() != data.direction.size() ||
         std::ranges::equal(own.direction, data.direction, [&](double a, double b) {
           return std::abs(a - b) * length <= farthest_same_cell;
         });
}

/// An axis that shares no name with the data's takes the names of one that has its coordinates:
/// the only such, or the one in its own position.
void name_by_coordinates(LabelledExtents& own, const LabelledExtents& data) {
  const auto is_among = [](const AxisLabel& label, const LabelledExtents& array) {
    return std::ranges::any_of(array.labels,
                               [&](const AxisLabel& other) { return is_same_axis(label, other); });
  };
  for (std::size_t axis = 0; axis < own.labels.size(); ++axis) {
    AxisLabel& label = own.labels[axis];
    if (!has_coordinates(label) || is_among(label, data)) continue;
    std::vector<std::size_t> found;
    for (std::size_t at = 0; at < data.labels.size(); ++at) {
      const AxisLabel& other = data.labels[at];
      if (data.extents[at] == own.extents[axis] && has_coordinates(other) &&
          !is_among(other, own) && match_places(label, other))
        found.push_back(at);
    }
    if (own.labels.size() == data.labels.size() && std::ranges::count(found, axis) > 0)
      found = {axis};
    if (found.size() == 1)
      std::ranges::copy(data.labels[found[0]].names, std::back_inserter(label.names));
  }
}

/// Axes go by name, and the rest to the first free axis of their length.
std::optional<std::vector<std::size_t>> match_axes(const LabelledExtents& own,
                                                   const LabelledExtents& data) {
  std::vector<std::size_t> axes(own.extents.size());
  std::iota(axes.begin(), axes.end(), 0);
  std::vector<bool> is_free(data.extents.size(), true);
  const auto place = [&](std::size_t axis, auto suits) {
    for (std::size_t other = 0; other < is_free.size(); ++other) {
      if (!is_free[other] || !suits(other)) continue;
      is_free[axes[axis] = other] = false;
      return true;
    }
    return false;
  };
  std::vector<std::size_t> unnamed;
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    if (own.extents[axis] == 1) continue;
    if (!place(axis,
               [&](std::size_t at) { return is_same_axis(own.labels[axis], data.labels[at]); })) {
      unnamed.push_back(axis);
    } else if (own.extents[axis] != data.extents[axes[axis]]) {
      throw InputError(fmt::format("its axis '{}' has length {}, but the data's has {}",
                                   printable(own.labels[axis].names[0]), own.extents[axis],
                                   data.extents[axes[axis]]));
    }
  }
  if (std::ranges::count(is_free, false) == 0) return std::nullopt;
  for (const std::size_t axis : unnamed) {
    if (!place(axis, [&](std::size_t at) { return data.extents[at] == own.extents[axis]; }))
      return std::nullopt;
  }
  return axes;
}

std::optional<Alignment> align(LabelledExtents own, const LabelledExtents& data) {
  name_by_coordinates(own, data);
  const std::optional<std::vector<std::size_t>> axes = match_axes(own, data);
  if (!axes) return std::nullopt;
  Alignment alignment{*axes, std::vector<Extents>(axes->size())};
  std::vector<std::string> elsewhere;
  for (std::size_t axis = 0; axis < axes->size(); ++axis) {
    if (own.extents[axis] == 1) continue;
    const AxisLabel& label = own.labels[axis];
    const AxisLabel& other = data.labels[(*axes)[axis]];
    if (!is_same_axis(label, other) || !has_coordinates(label) || !has_coordinates(other)) continue;
    if (const std::optional<Extents> order = match_places(label, other);
        order && has_same_reference(label, other)) {
      if (!std::ranges::is_sorted(*order)) alignment.orders[axis] = *order;
      continue;
    }
    elsewhere.push_back(printable(label.names[0]));
    if ((label.coordinates.front() < label.coordinates.back()) ==
        (other.coordinates.front() < other.coordinates.back()))
      continue;
    throw InputError(fmt::format(
        "its orientation and its place both differ from the data's along '{}'; resample it to the "
        "data's grid, or convert it to .npy to have it laid index by index",
        elsewhere.back()));
  }
  if (!elsewhere.empty()) {
    alignment.warning = fmt::format(
        "its coordinates differ from the data's along '{}'; it is laid there index by index",
        fmt::join(elsewhere, "' and '"));
  } else if (alignment.moves_entries(own.extents)) {
    alignment.warning = "its orientation differs from the data's, and is turned to match";
  }
  return alignment;
}

}  // namespace

bool Alignment::moves_entries(const Extents& extents) const {
  std::vector<std::size_t> long_axes;
  for (std::size_t at = 0; at < axes.size(); ++at) {
    if (extents[at] > 1) long_axes.push_back(axes[at]);
  }
  return !std::ranges::is_sorted(long_axes) || !std::ranges::all_of(orders, &Extents::empty);
}

std::optional<Alignment> find_alignment(const Communicator& all, const Config& config,
                                        const std::string& key) {
  const auto laid = {"data.mask", "data.domain", "data.truth", "solver.start"};
  if (std::ranges::count(laid, key) == 0 || !config.names_file(key) ||
      !config.names_file("data.input"))
    return std::nullopt;
  const std::string& source = config.text(key);
  const LabelledExtents own = read_axis_labels(all, source);
  const bool has_names =
      std::ranges::any_of(own.labels, [](const AxisLabel& label) { return !label.names.empty(); });
  if (all.max(has_names ? 1.0 : 0.0) == 0) return std::nullopt;
  const LabelledExtents data = read_axis_labels(all, config.text("data.input"));
  std::string places;
  std::string warning;
  all.on_first([&] {
    const std::optional<Alignment> found = naming(source, [&] { return align(own, data); });
    if (!found) return;
    places = nlohmann::json{{"axes", found->axes}, {"orders", found->orders}}.dump();
    if (!found->warning.empty()) warning = source + ": " + found->warning;
  });
  all.broadcast(places);
  all.broadcast(warning);
  if (places.empty()) return std::nullopt;
  const auto found = nlohmann::json::parse(places);
  return Alignment{found["axes"], found["orders"], warning};
}

Tensor spread_over(const Array& array, const Alignment& alignment, const Extents& data) {
  const Shape shape = fold(data);
  // In the array's storage, by the data's axis and index.
  std::vector<Extents> offsets{Extents(shape.n1), Extents(shape.n2)};
  for (std::size_t axis = 2; axis < data.size(); ++axis) offsets.emplace_back(data[axis]);
  const Extents strides = column_major_strides(array.extents);
  for (std::size_t at = 0; at < alignment.axes.size(); ++at) {
    const bool is_ordered = at < alignment.orders.size() && !alignment.orders[at].empty();
    for (Index index = 0; array.extents[at] > 1 && index < array.extents[at]; ++index)
      offsets[alignment.axes[at]][index] =
          strides[at] * (is_ordered ? alignment.orders[at][index] : index);
  }
  Extents by_slice(shape.n3);
  for (Index k = 0; k < shape.n3; ++k) {
    for (Index axis = 2, rest = k; axis < std::ssize(data); rest /= data[axis++])
      by_slice[k] += offsets[axis][rest % data[axis]];
  }
  Tensor spread(array.values.grid(), shape, array.values.field());
  const Shape held = array.values.shape();
  for (Index k = shape.n3; k < spread.planes(); ++k)
    by_slice.push_back(by_slice[k - shape.n3] + held.size());
  const bool has_same_face = held.n1 == shape.n1 && held.n2 == shape.n2 &&
                             !alignment.moves_entries(array.extents) &&
                             offsets[0].back() + offsets[1].back() == held.n1 * held.n2 - 1;
  if (has_same_face) {
    spread.fill([&](Index i, Index j, Index k) {
      return array.values(i, j, by_slice[k] / (held.n1 * held.n2));
    });
    return spread;
  }
  require_memory(spread.grid().all(), 8 * static_cast<double>(parts(spread.field()) * held.size()),
                 fmt::format("laying a {} array on the data", to_string(array.extents)),
                 "give it the data's axes and orientation");
  const std::vector<double> whole = replicate(array.values);
  spread.fill([&](Index i, Index j, Index k) {
    return whole[offsets[0][i] + offsets[1][j] + by_slice[k]];
  });
  return spread;
}

}  // namespace tubal
