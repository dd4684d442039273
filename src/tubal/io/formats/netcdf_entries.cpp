#include "tubal/io/formats/netcdf_entries.hpp"

#include <netcdf.h>

#include <algorithm>
#include <bit>

#include "tubal/io/formats/netcdf_file.hpp"

namespace tubal {
namespace {

// Slabs cut across chunks, which should not be inflated once for each.
constexpr std::size_t chunk_cache_bytes = std::size_t{32} << 20;

}  // namespace

NetcdfEntries::NetcdfEntries(int group, int id) : group_(group), id_(id) {
  Extents extents;
  for (const int dimension : dimensions_of(group, id)) {
    std::size_t length = 0;
    netcdf_checked(nc_inq_dimlen(group, dimension, &length));
    extents.push_back(static_cast<Index>(length));
    is_unlimited_.push_back(is_unlimited(group, dimension));
  }
  set_extents(extents);
  nc_set_var_chunk_cache(group, id, chunk_cache_bytes, 10007, 0.75);  // classic files have none

  const nc_type type = stored_type(group, id);
  std::size_t bytes = 0;
  netcdf_checked(nc_inq_type(group, type, nullptr, &bytes));
  fill_.resize(bytes);
  // Only NetCDF-4 has a later unlimited axis; a classic _FillValue may be of any type and length.
  if (type != NC_STRING && std::count(is_unlimited_.begin() + 1, is_unlimited_.end(), true) > 0)
    netcdf_checked(nc_inq_var_fill(group, id, nullptr, fill_.data()));
  int order = NC_ENDIAN_NATIVE;
  nc_inq_var_endian(group, id, &order);  // classic files have none
  has_foreign_order_ =
      order == (std::endian::native == std::endian::little ? NC_ENDIAN_BIG : NC_ENDIAN_LITTLE);
}

void NetcdfEntries::set_extents(const Extents& extents) {
  extents_ = padded(extents, 1);
  is_unlimited_.resize(extents_.size());
}

NetcdfEntries::Hyperslab NetcdfEntries::select(Index position, Index count) const {
  Hyperslab box{std::vector<std::size_t>(extents_.size()),
                std::vector<std::size_t>(extents_.size())};
  Index last = position + count - 1;
  for (std::size_t axis = extents_.size(); axis-- > 0;
       position /= extents_[axis], last /= extents_[axis]) {
    box.start[axis] = position % extents_[axis];
    box.count[axis] = last % extents_[axis] - position % extents_[axis] + 1;
  }
  return box;
}

std::vector<char> NetcdfEntries::filled(Index count) const {
  std::vector<char> bytes(count * fill_.size());
  if (std::ranges::count(fill_, 0) == std::ssize(fill_)) return bytes;
  for (auto next = bytes.begin(); next != bytes.end();) next = std::ranges::copy(fill_, next).out;
  return bytes;
}

// A variable may be shorter than its unlimited dimensions. The library then packs what there is at
// the start of a box, and may leave the rest unset. That is right for a box that is 1 long on each
// unlimited axis, or on each axis before the last of them; the way with fewer boxes is taken.
std::vector<char> NetcdfEntries::read(Index position, Index count) const {
  const Hyperslab box = select(position, count);
  std::vector<bool> is_before(extents_.size());
  std::size_t by_rows = 1;
  std::size_t by_records = 1;
  bool precedes = false;
  for (std::size_t axis = extents_.size(); axis-- > 0;) {
    is_before[axis] = precedes;
    by_rows *= precedes ? box.count[axis] : 1;
    by_records *= is_unlimited_[axis] ? box.count[axis] : 1;
    precedes = precedes || is_unlimited_[axis];
  }
  std::vector<char> bytes = filled(count);
  if (std::min(by_rows, by_records) == 1) {
    netcdf_checked(nc_get_vara(group_, id_, box.start.data(), box.count.data(), bytes.data()));
  } else {
    read_by_pieces(box, by_rows <= by_records ? is_before : is_unlimited_, bytes.data());
  }
  return bytes;
}

void NetcdfEntries::read_by_pieces(const Hyperslab& whole, const std::vector<bool>& is_stepped,
                                   char* bytes) const {
  // Where the pieces start among the whole's entries, and where a piece's entries lie from there.
  std::vector<std::size_t> starts{0};
  std::vector<std::size_t> within{0};
  std::vector<std::size_t> strides(extents_.size());
  Hyperslab piece = whole;
  for (std::size_t axis = extents_.size(); axis-- > 0;) {
    strides[axis] = starts.size() * within.size();
    std::vector<std::size_t>& places = is_stepped[axis] ? starts : within;
    const std::size_t known = places.size();
    for (std::size_t at = known; at < known * whole.count[axis]; ++at)
      places.push_back(places[at - known] + strides[axis]);
    if (is_stepped[axis]) piece.count[axis] = 1;
  }
  const std::size_t size = fill_.size();
  for (const std::size_t start : starts) {
    for (std::size_t axis = 0; axis < extents_.size(); ++axis)
      piece.start[axis] = whole.start[axis] + start / strides[axis] % whole.count[axis];
    std::vector<char> got = filled(std::ssize(within));
    netcdf_checked(nc_get_vara(group_, id_, piece.start.data(), piece.count.data(), got.data()));
    for (std::size_t at = 0; at < within.size(); ++at)
      std::copy_n(&got[at * size], size, bytes + (start + within[at]) * size);
  }
}

// In a reopened file, libnetcdf takes the bytes to be in the variable's order already. Reading
// back tells whether this version does.
void NetcdfEntries::write(Index position, std::span<const char> bytes) {
  const Index size = std::ssize(fill_);
  const Index count = std::ssize(bytes) / size;
  const Hyperslab box = select(position, count);
  const auto put = [&](const char* data) {
    netcdf_checked(nc_put_vara(group_, id_, box.start.data(), box.count.data(), data));
  };
  if (!library_swaps_) {
    put(bytes.data());
    library_swaps_ = has_foreign_order_ && !std::ranges::equal(read(position, count), bytes);
  }
  if (!library_swaps_) return;
  std::vector<char> swapped(bytes.begin(), bytes.end());
  for (auto entry = swapped.begin(); entry != swapped.end(); entry += size)
    std::reverse(entry, entry + size);
  put(swapped.data());
}

}  // namespace tubal
