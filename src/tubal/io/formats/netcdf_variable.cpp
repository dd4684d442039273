#include "tubal/io/formats/netcdf_variable.hpp"

#include <netcdf.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iterator>
#include <string_view>

#include "tubal/io/base/text.hpp"

namespace tubal {
namespace {

NetcdfEntries entries_named(int group, const std::filesystem::path& name) {
  for (const std::filesystem::path& inner : name.parent_path())
    netcdf_checked(nc_inq_grp_ncid(group, inner.c_str(), &group));
  int id = 0;
  netcdf_checked(nc_inq_varid(group, name.filename().c_str(), &id));
  return {group, id};
}

std::size_t hash_of_bytes(std::span<const char> bytes) {
  return std::hash<std::string_view>()({bytes.data(), bytes.size()});
}

/// None where a writer has only numbered the axes, as that says nothing of what they are.
std::vector<std::string> names_of_dimension(const std::string& stored) {
  const std::string name = lower_case(stored);
  const std::string stem = name.substr(0, name.find_last_not_of("_0123456789") + 1);
  if (stem != name && (stem == "axis" || stem.ends_with("dim") || stem.size() <= 1)) return {};
  if (name == "projection_y_coordinate" || name == "grid_latitude") return {name, "y"};
  if (name == "projection_x_coordinate" || name == "grid_longitude") return {name, "x"};
  return {name == "latitude" ? "lat" : name == "longitude" ? "lon" : name};
}

/// With what the variable of the dimension's name says, in this group or one around it.
AxisLabel label_of_dimension(int group, int dimension, const char* name, std::size_t length) {
  std::vector<std::string> names = names_of_dimension(name);
  int id = 0;
  while (nc_inq_varid(group, name, &id) != NC_NOERR) {
    if (nc_inq_grp_parent(group, &group) != NC_NOERR) return {names};
  }
  std::vector<double> values(length);
  if (dimensions_of(group, id) != std::vector{dimension} ||
      nc_get_var_double(group, id, values.data()) != NC_NOERR)
    return {names};
  // CF knows an axis by these, whatever its name.
  const auto text = [&](const char* key) {
    return lower_case(netcdf_attribute(group, id, key).text);
  };
  const std::string units = text("units");
  if (units.starts_with("degree") && (units.ends_with('n') || units.ends_with("north")))
    names.emplace_back("lat");
  if (units.starts_with("degree") && units != "degree" &&
      (units.ends_with('e') || units.ends_with("east")))
    names.emplace_back("lon");
  for (const char* key : {"standard_name", "axis"}) {
    if (!text(key).empty())
      std::ranges::copy(names_of_dimension(text(key)), std::back_inserter(names));
  }
  for (const double scale : netcdf_attribute(group, id, "scale_factor").numbers)
    for (double& value : values) value *= scale;
  for (const double offset : netcdf_attribute(group, id, "add_offset").numbers)
    for (double& value : values) value += offset;
  return {names, values};
}

}  // namespace

NetcdfVariable::NetcdfVariable(const NetcdfFile& file, const std::string& name)
    : variable_(choose_variable(file.variables(),
                                name.substr(std::min(name.find_first_not_of('/'), name.size())))),
      entries_(entries_named(file.id(), variable_.name)),
      packing_(packing_by_attributes(
          variable_.element,
          [&](const char* key) { return netcdf_attribute(entries_.group(), entries_.id(), key); },
          warnings_, default_fill_of(entries_.group(), entries_.id()))) {}

std::vector<AxisLabel> NetcdfVariable::labels() const {
  std::vector<AxisLabel> labels;
  for (const int dimension : dimensions_of(entries_.group(), entries_.id())) {
    NetcdfName name{};
    std::size_t length = 0;
    netcdf_checked(nc_inq_dim(entries_.group(), dimension, name.data(), &length));
    labels.push_back(label_of_dimension(entries_.group(), dimension, name.data(), length));
  }
  return labels;
}

void NetcdfVariable::read(Index position, std::span<double> run) const {
  to_doubles(packing_.element, entries_.read(position, std::ssize(run)).data(), run);
  packing_.unpack(run);
}

void NetcdfVariable::update(Index position, std::span<const double> run) {
  std::vector<char> bytes = entries_.read(position, std::ssize(run));
  has_changed_ = packing_.repack(run, bytes.data()) || has_changed_;
  store(position, bytes);
  std::vector<double> values(run.size());
  to_doubles(packing_.element, bytes.data(), values);
  packing_.unpack(values);
  for (const double value : values) {
    least_ = value < least_ ? value : least_;
    greatest_ = value > greatest_ ? value : greatest_;
  }
}

void NetcdfVariable::write(Index position, std::span<const double> run) {
  store(position, {reinterpret_cast<const char*>(run.data()), run.size_bytes()});
}

void NetcdfVariable::store(Index position, std::span<const char> bytes) {
  entries_.write(position, bytes);
  written_.push_back({position, std::ssize(bytes) / packing_.element.bytes, hash_of_bytes(bytes)});
}

void NetcdfVariable::update_actual_range() const {
  const char* name = "actual_range";
  const int group = entries_.group();
  const Attribute before = netcdf_attribute(group, entries_.id(), name);
  if (!has_changed_ || before.numbers.size() != 2 || least_ > greatest_) return;
  nc_type type = NC_NAT;
  netcdf_checked(nc_inq_atttype(group, entries_.id(), name, &type));
  std::array range{least_, greatest_};
  // CF wants unpacked units, but an attribute of the packed type can only have stored ones.
  if (!before.is_real && type == stored_type(group, entries_.id())) {
    packing_.pack(range);
    std::ranges::sort(range);
    std::array<char, 2 * sizeof(double)> bytes{};
    from_doubles(packing_.element, range, bytes.data());
    return netcdf_checked(nc_put_att(group, entries_.id(), name, type, 2, bytes.data()));
  }
  if (!before.is_real) range = {std::floor(least_), std::ceil(greatest_)};
  if (before.is_single) {
    constexpr float beyond = std::numeric_limits<float>::infinity();
    if (as_single(least_) > least_) range[0] = std::nextafter(static_cast<float>(least_), -beyond);
    if (as_single(greatest_) < greatest_)
      range[1] = std::nextafter(static_cast<float>(greatest_), beyond);
  }
  const int status = nc_put_att_double(group, entries_.id(), name, type, 2, range.data());
  if (status != NC_ERANGE) return netcdf_checked(status);
  nc_redef(group);
  netcdf_checked(nc_put_att_double(group, entries_.id(), name, NC_DOUBLE, 2, range.data()));
  netcdf_checked(nc_enddef(group));
}

void NetcdfVariable::rename(const std::string& name) {
  if (name.empty() || name == variable_.name) return;
  nc_redef(entries_.group());  // NetCDF-4 needs no such mode
  netcdf_checked(nc_rename_var(entries_.group(), entries_.id(), name.c_str()));
  netcdf_checked(nc_enddef(entries_.group()));
  variable_.name = std::filesystem::path(variable_.name).replace_filename(name);
}

void NetcdfVariable::verify(const NetcdfFile& file) const {
  const NetcdfEntries stored = entries_named(file.id(), variable_.name);
  const bool is_same = stored.extents() == entries_.extents() &&
                       std::ranges::all_of(written_, [&](const WrittenRun& run) {
                         return hash_of_bytes(stored.read(run.position, run.count)) == run.hash;
                       });
  if (is_same) return;
  throw InputError(
      "cannot write the file: it does not read back as it was written; write .npy or .h5 instead");
}

bool NetcdfVariable::hide_quantisation(bool hides) const {
  for (const std::string shown : {"_QuantizeBitGroomNumberOfSignificantDigits",
                                  "_QuantizeGranularBitRoundNumberOfSignificantDigits",
                                  "_QuantizeBitRoundNumberOfSignificantBits"}) {
    const std::string hidden = "q" + shown.substr(1);
    const std::string& from = hides ? shown : hidden;
    if (netcdf_attribute(entries_.group(), entries_.id(), from.c_str()).numbers.empty()) continue;
    netcdf_checked(nc_rename_att(entries_.group(), entries_.id(), from.c_str(),
                                 (hides ? hidden : shown).c_str()));
    return true;
  }
  return false;
}

}  // namespace tubal
