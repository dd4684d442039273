#include "tubal/validation/hold_out.hpp"

#include <algorithm>
#include <functional>

#include "tubal/priors/traits.hpp"

namespace tubal {
namespace {

// Of the known entries. More would leave the fillers a harder problem than the true one, but wide
// gaps are few, and are better kept whole.
constexpr double held_share = 0.1;
constexpr double clustered_held_share = 0.15;
// Gaps that cluster less than this along every axis are mostly single entries or tubes.
constexpr double clustered_above = 2.8;
// The clear entries between a gap and its copy.
constexpr double widest_berth = 12;
constexpr int shifts_tried = 6;

using Marks = std::vector<char>;

template <class Test>
Marks marks_where(Index size, Test test) {
  Marks marks(size);
  for (Index at = 0; at < size; ++at) marks[at] = test(at) ? 1 : 0;
  return marks;
}

class Window {
 public:
  Window(const Block& y, const Survey& found, const Random& random)
      : y_(y),
        found_(found),
        random_(random),
        gaps_(marks_where(y.size(), [&](Index at) { return std::isnan(y[at]); })),
        known_(marks_where(y.size(), [&](Index at) { return is_known(y[at]); })) {
    for (int axis = 0; axis < y.axes(); ++axis) {
      if (y.extents[axis] > 1 && !found.axes[axis].is_spanned) shift_axes_.push_back(axis);
    }
    const auto is_long = [&](int axis) { return y.extents[axis] > most_channels; };
    if (std::ranges::any_of(shift_axes_, is_long)) std::erase_if(shift_axes_, std::not_fn(is_long));
    std::ranges::stable_sort(shift_axes_, {}, [&](int axis) {
      return found.axes[axis].gap_width / static_cast<double>(y.extents[axis]);
    });
  }

  [[nodiscard]] Marks choose(Index copy) const {
    const auto known = static_cast<double>(std::ranges::count(known_, 1));
    const bool clusters = std::ranges::any_of(
        found_.axes, [](const AxisSurvey& along) { return along.clustering > clustered_above; });
    const double most = std::max(1.0, (clusters ? clustered_held_share : held_share) * known);
    const double enough = std::min(most, static_cast<double>(std::ranges::count(gaps_, 1))) / 4;
    Extents sides;
    for (int axis = 0; axis < y_.axes(); ++axis) {
      const AxisSurvey& along = found_.axes[axis];
      sides.push_back(along.is_spanned ? y_.extents[axis]
                      : along.is_scattered()
                          ? 1
                          : std::llround(std::max(3 * along.clustering, along.gap_width)));
    }
    // A shift by the gaps' own period, or along them, would hide next to nothing.
    for (int attempt = 0; !shift_axes_.empty() && attempt < shifts_tried; ++attempt) {
      Marks held = thinned(shifted(copy + attempt), sides, most);
      if (static_cast<double>(std::ranges::count(held, 1)) > enough) return held;
    }
    // No gap, or none that can be copied: single entries, and few if the true gaps are.
    return known < 3
               ? Marks(y_.size())
               : thinned(known_, Extents(y_.axes(), 1),
                         enough > 0 ? std::min(most, std::max(4 * enough, known / 50)) : most);
  }

 private:
  /// Successive turns take each axis, then the other way, then farther. A gap on a border is not
  /// shifted but deepened, since only then does its copy have data on one side alone.
  [[nodiscard]] Marks shifted(Index turn) const {
    const Index choices = std::ssize(shift_axes_);
    const int axis = shift_axes_[turn % choices];
    const auto [inner, length, outer] = y_.lines(axis);
    const double width = found_.axes[axis].gap_width;
    const Index rounds = turn / choices / 2;
    const double distance = (width + std::min(width / 2 + 1, widest_berth)) +
                            std::ceil(width / 3) * static_cast<double>(rounds);
    const Index step = 1 + (std::llround(distance) - 1) % (length - 1);
    const Index shift = turn / choices % 2 == 0 ? step : -step;
    const bool has_order = found_.axes[axis].is_smooth;
    Marks copy(gaps_.size());
    for (Index line = 0; line < inner * outer; ++line) {
      const auto at = [&, first = line % inner + line / inner * inner * length,
                       stride = inner](Index t) { return first + t * stride; };
      Range inside{0, length};
      while (has_order && inside.size() > 0 && gaps_[at(inside.begin)] != 0) ++inside.begin;
      while (has_order && inside.size() > 0 && gaps_[at(inside.end - 1)] != 0) --inside.end;
      const Index lead = std::min(inside.begin, inside.size() / 2);
      const Index tail = std::min(length - inside.end, inside.size() / 2);
      for (Index t = inside.begin; t < inside.end; ++t) {
        const Index from = has_order ? t - shift : (t - shift + length) % length;
        const bool deepens = t < inside.begin + lead || t >= inside.end - tail;
        copy[at(t)] =
            known_[at(t)] != 0 && (deepens || (inside.contains(from) && gaps_[at(from)] != 0)) ? 1
                                                                                               : 0;
      }
    }
    return copy;
  }

  /// Keeps whole blocks of the given sides, in a random order, until `most` entries are kept.
  [[nodiscard]] Marks thinned(Marks marks, const Extents& sides, double most) const {
    if (static_cast<double>(std::ranges::count(marks, 1)) <= most) return marks;
    const auto bits = random_.bits(0);
    std::vector<std::pair<std::uint64_t, Index>> keys;
    for_each_run(whole_box(y_.extents), column_major_strides(y_.extents),
                 [&](const Extents& place, Index first) {
                   const auto block = [&](int axis, Index index) {
                     return static_cast<std::uint64_t>(
                                index + (sides[axis] < y_.extents[axis]
                                             ? static_cast<Index>(mix(bits[1] + axis) % sides[axis])
                                             : 0)) /
                            sides[axis];
                   };
                   std::uint64_t key = bits[0];
                   for (int axis = 1; axis < y_.axes(); ++axis)
                     key = mix(key + block(axis, place[axis]));
                   for (Index i = 0; i < y_.extents[0]; ++i) {
                     if (marks[first + i] != 0)
                       keys.emplace_back(mix(key + block(0, i)), first + i);
                   }
                 });
    const auto last = keys.begin() + static_cast<Index>(most) - 1;
    std::nth_element(keys.begin(), last, keys.end());
    // The last block is finished, unless that would take most of the window.
    const auto rest = std::count_if(last + 1, keys.end(),
                                    [&](const auto& key) { return key.first == last->first; });
    for (auto key = last + 1; key != keys.end(); ++key)
      marks[key->second] =
          key->first == last->first && static_cast<double>(rest) <= 2 * most ? 1 : 0;
    return marks;
  }

  const Block& y_;
  const Survey& found_;
  const Random& random_;
  Marks gaps_;
  Marks known_;
  std::vector<int> shift_axes_;  // those along which the gaps are thinnest come first
};

}  // namespace

Block hold_out(const Block& y, const Survey& found, Index copy, const Random& random) {
  const Marks held = Window(y, found, random).choose(copy);
  const auto count = static_cast<float>(std::ranges::count(held, 1));
  Block weights(y.extents);
  for (Index at = 0; at < y.size(); ++at) weights[at] = held[at] != 0 ? 1 / count : 0;
  return weights;
}

}  // namespace tubal
