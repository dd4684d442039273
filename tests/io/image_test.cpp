#include "io/scratch.hpp"

namespace tubal::test {

TEST_CASE("A 2-bit grey PNG is scaled, and its transparent colour is a gap or a channel", "[io]") {
  if (!has_format("PNG")) return;
  const Scratch scratch;
  // The rows are 0 1 and 2 3, and 2 is transparent.
  const std::string path = scratch.put(
      "a.png",
      from_hex("89504e470d0a1a0a0000000d49484452000000020000000202000000001d6d4a590000000274524e"
               "530002989dac140000000c49444154789c631060d8000000e400c127a8e8570000000049454e44ae"
               "426082"));
  CHECK(holds(path, {2, 2}, {0, std::nan(""), 85, 255}));
  CHECK(holds(path, {2, 2, 2}, {0, 170, 85, 255, 255, 0, 255, 255}, Transparency::channel));
}

TEST_CASE("A PNG header that claims 40000x40000 pixels is refused at once", "[io]") {
  if (!has_format("PNG")) return;
  const Scratch scratch;
  const std::string path = scratch.put(
      "a.png",
      from_hex("89504e470d0a1a0a0000000d4948445200009c4000009c4002000000003ed749780000000c494441"
               "54789c63602015000000320001413c9c160000000049454e44ae426082"));
  CHECK(refuses_to_read(path, "cannot hold 40000x40000 pixels"));
}

TEST_CASE("Pictures and stacks survive the lossless image formats", "[io]") {
  const auto check = [](const char* format, const char* name, const Extents& extents,
                        const std::string& type) {
    if (!has_format(format)) return;
    const Scratch scratch;
    const std::vector<double> values = scattered(extents, type == "uint8" ? 256 : 65536);
    const Array array = make_array(extents, values, type);
    CHECK(write_caveat(scratch / name, array).empty());
    write_array(scratch / name, array);
    CHECK(holds(scratch / name, extents, values));
    CHECK(read_array(world(), scratch / name).type == type);
  };
  check("PNG", "a.PNG", {5, 1}, "uint8");
  check("PNG", "a.png", {5, 9, 3}, "uint16");
  check("PNG", "grey/", {5, 9, 3}, "uint8");
  check("PNG", "colour/", {5, 9, 3, 12}, "uint16");
  check("BMP", "a.bmp", {5, 9, 3}, "uint8");
  check("TIFF", "a.tif", {5, 9, 4}, "uint16");
  check("TIFF", "a.tif", {5, 9, 3, 2}, "uint8");
  check("TIFF", "a.tif", {5, 9, 2, 2}, "float32");
}

TEST_CASE("Images are rounded and clamped, with a caveat", "[io]") {
  if (!has_format("PNG")) return;
  const Scratch scratch;
  const Array array = make_array({2, 2}, {-3, 1.6, 300, std::nan("")});
  const std::string caveat = write_caveat(scratch / "a.png", array);
  CHECK_THAT(caveat, Catch::Matchers::StartsWith(scratch / "a.png: 2 of 4 values are clamped"));
  write_array(scratch / "a.png", array);
  CHECK(holds(scratch / "a.png", {2, 2}, {0, 2, 255, std::nan("")}));
  CHECK(refuses(
      [&] {
        check_writable(world().all(), scratch / "a.png", {4, 4, 4});
      },
      "not one grey or RGB"));
}

TEST_CASE("A folder is read in natural order, and no frame is passed over", "[io]") {
  if (!has_format("PNG")) return;
  const Scratch scratch;
  CHECK(refuses_to_read(scratch / "", "no PNG"));
  write_array(scratch / "f10.png", make_array({1, 1}, {3}));
  write_array(scratch / "F2.png", make_array({1, 1}, {2}));
  write_array(scratch / "f01.png", make_array({1, 1}, {1}));
  scratch.put("notes.txt", "not a frame");
  scratch.put("._f01.png", "hidden");
  CHECK(holds(scratch / "", {1, 1, 3}, {1, 2, 3}));
  write_array(scratch / "f11.png", make_array({2, 1}, {4, 5}));
  CHECK(refuses_to_read(scratch / "", "f11.png is 2x1x1"));
  scratch.put("f11.png", "damaged");
  CHECK(refuses_to_read(scratch / "", "f11.png: it is named as an image"));
}

TEST_CASE("Frames replace an earlier, longer stack", "[io]") {
  if (!has_format("PNG")) return;
  const Scratch scratch;
  check_writable(world().all(), scratch / "out/", {1, 1, 3});
  CHECK(scratch.names().empty());
  write_array(scratch / "out/", make_array({1, 1, 3}, {1, 2, 3}));
  write_array(scratch / "out", make_array({1, 1, 2}, {4, 5}));
  CHECK(holds(scratch / "out", {1, 1, 2}, {4, 5}));
}

}  // namespace tubal::test
