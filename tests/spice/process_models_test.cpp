#include "spice/process_models.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "engine/ngspice/ngspice.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

// Of a transistor of 8 by 2 units, with 2 V on its gate and drain.
double drain_amps(const lpcircuit::Process& process) {
  return -run_stock_ngspice("title\n" + process_models(process) +
                            "V1 d 0 2\nX1 d d 0 0 n w=8 l=2\n.tran 1n 10n\n.end\n")
              .at("i(v1)");
}

TEST(ProcessModels, BothEditionsOfGf180AreFoundWhereverTheyAreInstalled) {
  SKIP_WITHOUT_PROBLEMS();
  lpcircuit::Process process = load_process("gf180");
  std::vector<double> amps;
  for (const std::string edition : {"gf180", "gf180mcu"}) {
    const std::filesystem::path models = public_problem("../pdk/" + edition);
    if (!std::filesystem::exists(models)) GTEST_SKIP() << "no GF180 models beside the problems";
    const TemporaryFolder root;
    std::filesystem::create_directories(root.path() / "gf180mcuD/libs.tech");
    std::filesystem::create_directory_symlink(models, root.path() / "gf180mcuD/libs.tech/ngspice");
    process.folder = root.path();
    const std::string text = process_models(process);
    amps.push_back(drain_amps(process));
    for (const char* folder : {"gf180mcuD", "gf180mcuD/libs.tech", "gf180mcuD/libs.tech/ngspice"}) {
      process.folder = root.path() / folder;
      EXPECT_EQ(process_models(process), text);
    }
  }
  EXPECT_GT(amps[0], 1e-4);
  EXPECT_NEAR(amps[1] / amps[0], 1, 0.01);
}

// Made-up devices under SKY130's names. A channel is 1 um shorter than it is drawn, so that its
// current tells the unit: 2e-4 / 2 * 8 / (2 - 1) * (2 - 1)^2.
constexpr double made_up_amps = 8e-4;
constexpr const char* made_up_devices = R"(.subckt sky130_fd_pr__nfet_g5v0d10v5 d g s b w=1 l=1
M1 d g s b square w={w} l={l}
.model square nmos level=1 vto=1 kp=2e-4 ld=0.5u
.ends
)";

TEST(ProcessModels, EachEditionOfSky130HasItsSizesInItsOwnUnit) {
  for (const auto& [edition, folder, is_scaled] :
       {std::tuple("sky130", "", false),
        {"sky130-installed", "sky130A/libs.tech/ngspice", false},
        {"sky130-combined", "sky130A/libs.tech/combined", true},
        {"sky130-library", "sky130A/libs.tech/ngspice", true}}) {
    const TemporaryFolder root;
    const lpcircuit::Process layout = load_process(edition);
    const auto write = [&, folder = folder](const std::string& file, const std::string& text) {
      const std::filesystem::path path = root.path() / folder / with_corner(file, "tt");
      std::filesystem::create_directories(path.parent_path());
      root.write(path, text);
    };
    const std::string models =
        (is_scaled ? ".option scale=1.0u\n" : "") + std::string(made_up_devices);
    for (const std::string& file : layout.includes)
      write(file, file == layout.includes.back() ? models : "* Nothing\n");
    if (!layout.library.empty()) write(layout.library, ".lib tt\n" + models + ".endl\n");
    lpcircuit::Process process = load_process("sky130");
    process.folder = root.path();
    EXPECT_NEAR(drain_amps(process), made_up_amps, 1e-6) << edition;
  }
}

TEST(ProcessModels, AFileMayAllowForTheLibrarysScaleOrLeaveThatToUs) {
  const TemporaryFolder folder;
  folder.write("all.inc", fmt::format(".option scale=1u\n{}", made_up_devices));
  for (const char* unit : {"1", "'1um'"}) {
    const std::string text = fmt::format(
        "nmos = 'sky130_fd_pr__nfet_g5v0d10v5'\npmos = 'none'\nsubcircuits = true\n"
        "includes = ['all.inc']\nunit = {}\n",
        unit);
    EXPECT_NEAR(drain_amps(load_process(folder.write("p.toml", text))), made_up_amps, 1e-6);
  }
}

TEST(ProcessModels, AFolderWithoutThemIsExplained) {
  const TemporaryFolder folder;
  lpcircuit::Process process = load_process("gf180");
  process.folder = folder.path();
  EXPECT_THAT([&] { process_models(process); },
              testing::ThrowsMessage<InputError>(HasSubstr("folder that has sm141064.ngspice")));
}

TEST(ProcessModels, Bsim3v1ChecksItsParametersThoughItCanWriteNoLog) {
  const auto run = [](const char* parameter) {
    analyze(fmt::format("title\nV1 d 0 2\nM1 d d 0 0 n w=8u l=2u\nM2 d d 0 0 n w=9u l=2u\n"
                        ".model n nmos level=8 version=3.1 {}\n",
                        parameter),
            false, "op", {"d"}, Deadline());
  };
  run("dvt1=1");
  EXPECT_THAT([&] { run("dvt1=-1"); }, testing::ThrowsMessage<SimulatorError>(HasSubstr("Dvt1")));
}

}  // namespace
}  // namespace lpcircuit::test
