#include "tubal/io/formats/netcdf_file.hpp"

#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <array>
#include <set>
#include <sstream>
#include <utility>

#include "tubal/io/formats/hdf5_locks.hpp"

namespace tubal {
namespace {

struct NetcdfType {
  nc_type type;
  Element element;
  double default_fill;
};

const NetcdfType* numeric_type(nc_type type) {
  using enum Element::Kind;
  static const std::array<NetcdfType, 10> types{
      {{NC_BYTE, {integer, 1}, NC_FILL_BYTE},
       {NC_UBYTE, {natural, 1}, NC_FILL_UBYTE},
       {NC_SHORT, {integer, 2}, NC_FILL_SHORT},
       {NC_USHORT, {natural, 2}, NC_FILL_USHORT},
       {NC_INT, {integer, 4}, NC_FILL_INT},
       {NC_UINT, {natural, 4}, NC_FILL_UINT},
       {NC_INT64, {integer, 8}, static_cast<double>(NC_FILL_INT64)},
       {NC_UINT64, {natural, 8}, static_cast<double>(NC_FILL_UINT64)},
       {NC_FLOAT, {real, 4}, NC_FILL_FLOAT},
       {NC_DOUBLE, {real, 8}, NC_FILL_DOUBLE}}};
  const auto* found = std::ranges::find(types, type, &NetcdfType::type);
  return found == types.end() ? nullptr : found;
}

void list_group(int group, const std::string& prefix, std::vector<Variable>& variables) {
  const std::vector<int> ids = variables_of(group);
  std::set<std::string> describing;
  for (const int id : ids) {
    for (const char* key : {"coordinates", "bounds", "climatology", "grid_mapping"}) {
      std::istringstream names(netcdf_attribute(group, id, key).text);
      for (std::string name; names >> name;) describing.insert(name);
    }
  }
  NetcdfName name{};
  for (const int id : ids) {
    netcdf_checked(nc_inq_varname(group, id, name.data()));
    Variable variable{prefix + name.data(), {}, {}, "", describing.contains(name.data())};
    const std::vector<int> dimensions = dimensions_of(group, id);
    for (const int dimension : dimensions) {
      NetcdfName axis{};
      std::size_t length = 0;
      netcdf_checked(nc_inq_dim(group, dimension, axis.data(), &length));
      variable.extents.push_back(static_cast<Index>(length));
      if (dimensions.size() == 1 && std::string_view(axis.data()) == name.data())
        variable.is_auxiliary = true;
    }
    const nc_type type = stored_type(group, id);
    if (const NetcdfType* numeric = numeric_type(type)) {
      variable.element = numeric->element;
    } else {
      variable.flaw = type == NC_CHAR || type == NC_STRING ? "text" : "complex or compound";
    }
    variables.push_back(variable);
  }
  for (const int inner : groups_of(group)) {
    netcdf_checked(nc_inq_grpname(inner, name.data()));
    list_group(inner, prefix + name.data() + "/", variables);
  }
}

/// The bytes that the classic formats give to the parts of a header.
struct ClassicHeader {
  [[nodiscard]] Index name(const NetcdfName& text) const {
    return count + round_up(std::ssize(std::string_view(text.data())), 4);
  }
  [[nodiscard]] Index size_of(nc_type type) const {
    std::size_t bytes = 0;
    netcdf_checked(nc_inq_type(file, type, nullptr, &bytes));
    return static_cast<Index>(bytes);
  }
  [[nodiscard]] Index attributes(int id) const {
    int number = 0;
    netcdf_checked(nc_inq_varnatts(file, id, &number));
    Index bytes = 4 + count;
    while (number-- > 0) {
      NetcdfName text{};
      nc_type type = NC_NAT;
      std::size_t length = 0;
      netcdf_checked(nc_inq_attname(file, id, number, text.data()));
      netcdf_checked(nc_inq_att(file, id, text.data(), &type, &length));
      bytes += name(text) + 4 + count + round_up(size_of(type) * static_cast<Index>(length), 4);
    }
    return bytes;
  }

  int file;
  Index count;  // a length or a count
  Index offset;
};

}  // namespace

void netcdf_checked(int status) {
  if (status == NC_NOERR) return;
  const std::string_view cause = nc_strerror(status);
  throw InputError("NetCDF cannot use the file: " +
                   std::string(cause.substr(cause.starts_with("NetCDF: ") ? 8 : 0)));
}

nc_type stored_type(int group, int id) {
  nc_type type = NC_NAT;
  netcdf_checked(nc_inq_vartype(group, id, &type));
  nc_type base = NC_NAT;
  int kind = 0;
  if (type > NC_MAX_ATOMIC_TYPE)
    netcdf_checked(nc_inq_user_type(group, type, nullptr, nullptr, &base, nullptr, &kind));
  return kind == NC_ENUM ? base : type;
}

std::vector<int> netcdf_ids(FunctionRef<int(int* count, int* ids)> get) {
  int count = 0;
  netcdf_checked(get(&count, nullptr));
  std::vector<int> ids(count);
  netcdf_checked(get(&count, ids.data()));
  return ids;
}

std::vector<int> dimensions_of(int group, int id) {
  return netcdf_ids([&](int* count, int* ids) {
    return nc_inq_var(group, id, nullptr, nullptr, count, ids, nullptr);
  });
}

Attribute netcdf_attribute(int group, int id, const char* name) {
  Attribute attribute;
  nc_type type = NC_NAT;
  std::size_t count = 0;
  if (nc_inq_att(group, id, name, &type, &count) != NC_NOERR || count == 0) return attribute;
  if (numeric_type(type) != nullptr) {
    attribute.numbers.resize(count);
    attribute.is_real = type == NC_FLOAT || type == NC_DOUBLE;
    attribute.is_single = type == NC_FLOAT;
    netcdf_checked(nc_get_att_double(group, id, name, attribute.numbers.data()));
  } else if (type == NC_CHAR) {
    attribute.text.resize(count);
    netcdf_checked(nc_get_att_text(group, id, name, attribute.text.data()));
    std::erase(attribute.text, '\0');
  } else if (type == NC_STRING && count == 1) {
    char* text = nullptr;
    netcdf_checked(nc_get_att_string(group, id, name, &text));
    attribute.text = text != nullptr ? text : "";
    nc_free_string(1, &text);
  }
  return attribute;
}

double default_fill_of(int group, int id) {
  return numeric_type(stored_type(group, id))->default_fill;
}

std::vector<int> variables_of(int group) {
  return netcdf_ids([&](int* count, int* ids) { return nc_inq_varids(group, count, ids); });
}

std::vector<int> groups_of(int group) {
  return netcdf_ids([&](int* count, int* ids) { return nc_inq_grps(group, count, ids); });
}

bool is_unlimited(int group, int dimension) {
  do {  // a dimension may be an outer group's
    const std::vector<int> unlimited =
        netcdf_ids([&](int* count, int* ids) { return nc_inq_unlimdims(group, count, ids); });
    if (std::ranges::count(unlimited, dimension) > 0) return true;
  } while (nc_inq_grp_parent(group, &group) == NC_NOERR);
  return false;
}

// A full path keeps the library from taking the name for an address on the network.
NetcdfFile::NetcdfFile(const std::filesystem::path& path, Mode mode) : path_(path) {
  std::error_code error;
  const std::filesystem::path full = std::filesystem::canonical(path, error);
  if (error) throw InputError("cannot open the file: " + error.message());
  const WithoutHdf5Locks unlocked;
  int status = mode == Mode::create
                   ? nc_create(full.c_str(), NC_NETCDF4 | NC_CLOBBER, &id_)
                   : nc_open(full.c_str(), mode == Mode::read ? NC_NOWRITE : NC_WRITE, &id_);
  // The caller may have started HDF5 before, with its locks on. An image in memory needs none.
  if (status != NC_NOERR && refuses_locks(full)) {
    if (mode != Mode::read) {
      throw InputError(
          "its file system refuses HDF5's locks; set HDF5_USE_FILE_LOCKING=FALSE before the "
          "program starts");
    }
    const std::span<char> bytes = image_.emplace(full).bytes();
    status = nc_open_mem(full.c_str(), NC_NOWRITE, bytes.size(), bytes.data(), &id_);
  }
  netcdf_checked(status);
}

NetcdfFile::~NetcdfFile() {
  if (id_ >= 0) nc_close(id_);
}

void NetcdfFile::close() {
  netcdf_checked(nc_sync(id_));
  flush_descriptors_of(path_);
  netcdf_checked(nc_close(std::exchange(id_, -1)));
}

std::vector<Variable> NetcdfFile::variables() const {
  std::vector<Variable> found;
  list_group(id_, "", found);
  return found;
}

// Writers may leave room between the parts, so this is the least length.
void NetcdfFile::require_whole(Index bytes) const {
  int format = 0;
  int dimensions = 0;
  netcdf_checked(nc_inq_format(id_, &format));
  netcdf_checked(nc_inq_ndims(id_, &dimensions));
  if (format == NC_FORMAT_NETCDF4 || format == NC_FORMAT_NETCDF4_CLASSIC) return;
  const ClassicHeader header{id_, format == NC_FORMAT_CDF5 ? 8 : 4,
                             format == NC_FORMAT_CLASSIC ? 4 : 8};
  Index needed = 12 + 3 * header.count + header.attributes(NC_GLOBAL);
  NetcdfName name{};
  while (dimensions-- > 0) {
    netcdf_checked(nc_inq_dimname(id_, dimensions, name.data()));
    needed += header.name(name) + header.count;
  }
  int id = 0;
  for (const Variable& variable : variables()) {
    netcdf_checked(nc_inq_varname(id_, id, name.data()));
    needed +=
        header.name(name) + (2 + std::ssize(variable.extents)) * header.count + 4 +
        header.attributes(id) + header.offset +
        count_entries({count_entries(variable.extents), header.size_of(stored_type(id_, id))});
    require_length(bytes, needed);
    ++id;
  }
}

}  // namespace tubal
