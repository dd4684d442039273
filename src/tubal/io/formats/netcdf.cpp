// Every process reads its slabs through its own handle, and the first writes. An output that has a
// NetCDF source is a copy of that file, with the one variable's values changed.
#include <fmt/format.h>
#include <netcdf.h>

#include <cmath>

#include "tubal/io/formats/netcdf_file.hpp"
#include "tubal/io/probe.hpp"

namespace tubal {
namespace {

class NetcdfReader : public Reader {
 public:
  NetcdfReader(Communicator communicator, Location source)
      : communicator_(std::move(communicator)), source_(std::move(source)) {
    communicator_.on_first([&] {
      probe_file(source_);
      const NetcdfFile file(source_.path, NetcdfFile::Mode::read);
      file.require_whole(InputFile(source_.path).size());
      const NetcdfVariable stored(file, source_.name);
      description_ = {stored.variable().extents, stored.packing().type()};
    });
    description_.broadcast(communicator_);
  }

  void read(const Placement& mine, double* values) override {
    std::optional<NetcdfFile> file;
    std::optional<NetcdfVariable> stored;
    communicator_.agree(
        [&] { stored.emplace(file.emplace(source_.path, NetcdfFile::Mode::read), source_.name); });
    Slabs(communicator_, padded(description_.extents), Slabs::Order::row_major)
        .read([&](Index position, std::span<double> run) { stored->read(position, run); }, mine,
              values);
  }

 private:
  Communicator communicator_;
  Location source_;
};

/// One variable of doubles, in which NaN marks a gap.
void lay_out_netcdf(const NetcdfFile& file, const std::string& name, const Extents& extents) {
  std::vector<int> dimensions(extents.size());
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    netcdf_checked(nc_def_dim(file.id(), fmt::format("axis_{}", axis + 1).c_str(), extents[axis],
                              &dimensions[axis]));
  }
  int id = 0;
  const double gap = std::nan("");
  netcdf_checked(nc_def_var(file.id(), name.empty() ? default_variable : name.c_str(), NC_DOUBLE,
                            static_cast<int>(extents.size()), dimensions.data(), &id));
  netcdf_checked(nc_def_var_fill(file.id(), id, NC_FILL, &gap));
  netcdf_checked(nc_enddef(file.id()));
}

struct NetcdfModel {
  Location source;
  Packing packing;
};

/// The source, if the array still has its extents.
std::optional<NetcdfModel> netcdf_model(const Array& array) {
  const std::optional<Location> source = source_of(array, "NetCDF");
  if (!source) return std::nullopt;
  const NetcdfFile file(source->path, NetcdfFile::Mode::read);
  const NetcdfVariable stored(file, source->name);
  if (stored.variable().extents != array.extents) return std::nullopt;
  return NetcdfModel{*source, stored.packing()};
}

class NetcdfFormat : public Format {
 public:
  [[nodiscard]] std::string library() const override {
    const std::string_view banner = nc_inq_libvers();  // "4.9.0 of ..."
    return std::string("libnetcdf ").append(banner.substr(0, banner.find(' ')));
  }

  [[nodiscard]] std::unique_ptr<Reader> open(const Communicator& communicator,
                                             const Location& source,
                                             Transparency /*transparency*/) const override {
    return std::make_unique<NetcdfReader>(communicator, source);
  }

  void check(const Communicator& communicator, const Location& target,
             const Extents& extents) const override {
    communicator.on_first([&] {
      const AsideFile trial(target.path, file_size(extents));
      lay_out_netcdf(NetcdfFile(trial.path(), NetcdfFile::Mode::create), target.name,
                     Extents(extents.size(), 1));
      require_sole_variable(target, "NetCDF", [&] {
        return NetcdfFile(target.path, NetcdfFile::Mode::read).variables();
      });
    });
  }

  void write(const Location& target, const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    std::optional<AsideFile> aside;
    std::optional<NetcdfFile> file;
    std::optional<NetcdfVariable> stored;
    std::optional<NetcdfModel> model;
    communicator.on_first([&] {
      model = netcdf_model(array);
      aside.emplace(target.path,
                    model ? InputFile(model->source.path).size() : file_size(array.extents));
      if (model) aside->copy_from(model->source.path);
      file.emplace(aside->path(), model ? NetcdfFile::Mode::update : NetcdfFile::Mode::create);
      if (!model) lay_out_netcdf(*file, target.name, array.extents);
      stored.emplace(*file, model ? model->source.name : "");
    });
    write_runs(array, Slabs::Order::row_major, Slabs::Access::first,
               [&](Index position, std::span<double> run) {
                 model ? stored->update(position, run) : stored->write(position, run);
               });
    communicator.on_first([&] {
      stored->rename(target.name);
      file->close();
      aside->commit();
    });
  }

  [[nodiscard]] std::string caveat(const Array& array) const override {
    const Communicator& communicator = array.values.grid().all();
    Packing packing;
    communicator.on_first([&] {
      if (const auto model = netcdf_model(array)) packing = model->packing;
    });
    packing.broadcast(communicator);
    return packing.caveat(array);
  }

 private:
  static Index file_size(const Extents& extents) { return 8 * count_entries(extents) + 65536; }
};

}  // namespace

const Format& netcdf_format() {
  static const NetcdfFormat format;
  return format;
}

}  // namespace tubal
