#include <sys/stat.h>

#include "io/scratch.hpp"
#include "tubal/io/base/files.hpp"

namespace tubal::test {
namespace {

const std::vector<std::pair<std::string, std::string>> array_formats{
    {"NPY", "a.npy"}, {"MAT", "a.mat"}, {"HDF5", "a.h5"}};
const std::vector<std::pair<std::string, std::string>> image_formats{
    {"PNG", "a.png"}, {"JPEG", "a.jpg"}, {"BMP", "a.bmp"}, {"TIFF", "a.tif"}};

}  // namespace

TEST_CASE("Arrays survive each format, under any name", "[io]") {
  const Scratch scratch;
  for (const auto& [format, name] : array_formats) {
    if (!has_format(format)) continue;
    for (const Extents& extents :
         {Extents{1, 1}, Extents{5, 2}, Extents{3, 9, 2, 4}, Extents{90, 70, 50}}) {
      std::vector<double> values = scattered(extents, 1000003);
      values.back() = std::nan("");
      const std::string path = scratch / ("nfs:été " + name);
      write_array(path, make_array(extents, values));
      CHECK(holds(path, extents, values));
      CHECK(read_extents(world().all(), path) == extents);
      CHECK(file_of(path) == path);
    }
    const std::string misnamed = scratch.put("PHOTO.JPG", scratch.get("nfs:été " + name));
    CHECK(read_array(world(), misnamed).format == format);
  }
}

TEST_CASE("A name picks a variable, and writing never loses another", "[io]") {
  const Scratch scratch;
  const Array array = make_array({2, 2}, {1, 2, 3, 4});
  for (const auto& [format, name] : array_formats) {
    if (format == "NPY" || !has_format(format)) continue;
    const std::string path = scratch / name;
    write_array(path + ":first", array);
    write_array(path + ":first", array);
    CHECK(refuses([&] { write_array(path + ":second", array); }, "also holds first (2x2 float64)"));
    CHECK(holds(path + ":first", {2, 2}, {1, 2, 3, 4}));
    CHECK(refuses_to_read(path + ":second", "it holds first"));
    CHECK(file_of(path + ":first") == path);
  }
  write_array(scratch / "a.npy", array);
  CHECK(refuses_to_read(scratch / "a.npy:x", "holds one array"));
}

TEST_CASE("A failed write leaves the earlier file and nothing else", "[io]") {
  const Array array = make_array({200, 200, 3}, scattered({200, 200, 3}), "uint8");
  for (const auto& formats : {array_formats, image_formats}) {
    for (const auto& [format, name] : formats) {
      if (!has_format(format)) continue;
      const Scratch scratch;
      const std::string path = scratch.put(name, "earlier");
      check_writable(world().all(), path, array.extents);
      const std::string message = refusal([&] {
        const FileSizeLimit limit(20000);
        write_array(path, array);
      });
      CHECK(message.starts_with(path + ": cannot write"));
      CHECK(scratch.get(name) == "earlier");
      CHECK(scratch.names() == std::set{name});
    }
  }
}

TEST_CASE("No truncated file is read", "[io]") {
  const Scratch scratch;
  for (const auto& formats : {array_formats, image_formats}) {
    for (const auto& [format, name] : formats) {
      if (!has_format(format)) continue;
      write_array(scratch / name, make_array({8, 12, 3}, scattered({8, 12, 3}), "uint8"));
      const std::string bytes = scratch.get(name);
      for (std::size_t length = 0; length < bytes.size(); length += bytes.size() / 13) {
        CAPTURE(format, length);
        CHECK(refuses_to_read(scratch.put("cut", bytes.substr(0, length)), ""));
      }
      CHECK_FALSE(refuses_to_read(scratch.put("cut", bytes), ""));  // so it is the cut that counts
    }
  }
}

TEST_CASE("What is not an array file is refused by its cause", "[io]") {
  const Scratch scratch;
  Scratch::on_disk([&] { mkfifo((scratch / "pipe.npy").c_str(), 0600); });
  CHECK(refuses_to_read(scratch / "pipe.npy", "pipe"));
  CHECK(refuses_to_read(scratch / "absent.npy", "No such file"));
  CHECK(refuses_to_read(scratch.put("empty.npy", ""), "empty"));
  CHECK(refuses_to_read(scratch.put("text.mat", "1,2,3\n"), "is not NPY"));
  const auto unwritable = [&](const char* name, const char* cause) {
    return refuses([&] { check_writable(world().all(), scratch / name, {2, 2}); }, cause);
  };
  CHECK(unwritable("pipe.npy", "pipe"));
  CHECK(unwritable("absent/a.npy", "does not exist"));
  CHECK(unwritable("a.xlsx", "does not tell a format"));
}

TEST_CASE("An array too large for memory is refused before it is read", "[io]") {
  const Scratch scratch;
  write_array(scratch / "a.npy", make_array({50, 50}, scattered({50, 50})));
  setenv("TUBAL_MEMORY_LIMIT", "10000", 1);
  CHECK(refuses_to_read(scratch / "a.npy", "of memory"));
  unsetenv("TUBAL_MEMORY_LIMIT");
}

TEST_CASE("Text is replaced whole, through links, keeping its permissions", "[io]") {
  namespace fs = std::filesystem;
  const Scratch scratch;
  const std::string path = scratch.put("a.txt", "earlier");
  Scratch::on_disk([&] {
    fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
    fs::create_symlink(path, scratch / "link");
    write_text(scratch / "link", "later");
    const std::string message = refusal([&] {
      const FileSizeLimit limit(4);
      write_text(path, "too long");
    });
    CHECK(message.starts_with(path));
  });
  CHECK(read_text(path) == "later");
  CHECK(fs::status(path).permissions() == (fs::perms::owner_read | fs::perms::owner_write));
  CHECK(scratch.names() == std::set<std::string>{"a.txt", "link"});
  CHECK(refuses([&] { read_text(scratch / ""); }, "folder"));
}

}  // namespace tubal::test
