// The installation and the packages as a user gets them, and the manual's examples run on them.
#include <gmock/gmock.h>

#include <algorithm>
#include <regex>
#include <stdexcept>

#include "install/manual.h"

namespace lpcircuit::test {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

fs::path build_folder() { return fs::path(LPCIRCUIT_PROGRAM).parent_path(); }

// Throws if the command fails.
std::string output_of(const Words& command, const TemporaryFolder& folder) {
  const Finished run = Process(command, folder.path()).wait();
  if (run.code != 0) throw std::runtime_error(command[0] + " failed:\n" + run.out + run.err);
  return run.out;
}

// The files are moved afterwards, so nothing can rely on where they were installed.
fs::path install(const TemporaryFolder& folder) {
  output_of({"cmake", "--install", build_folder(), "--prefix", folder.path() / "staging"}, folder);
  fs::rename(folder.path() / "staging", folder.path() / "prefix");
  return folder.path() / "prefix";
}

// The indented lines that follow a heading of the help.
Words section(const std::string& help, const std::string& heading) {
  const Words lines = split(help, '\n');
  auto first = std::find(lines.begin(), lines.end(), heading);
  if (first != lines.end()) ++first;
  return {first, std::find_if(first, lines.end(), [](const auto& line) { return line[0] != ' '; })};
}

Words command_names(const TemporaryFolder& folder) {
  Words names;
  for (const std::string& line : section(output_of(program({"--help"}), folder), "Subcommands:")) {
    names.push_back(split(line).at(0));
  }
  if (names.empty()) throw std::runtime_error("the help lists no commands");
  return names;
}

std::string single_spaced(const std::string& text) {
  std::string joined;
  for (const std::string& line : split(text, '\n')) {
    for (const std::string& word : split(line)) joined += word + ' ';
  }
  return joined;
}

TEST(Help, GivesTheVersion) {
  EXPECT_THAT(output_of(program({"--version"}), {}), HasSubstr(LPCIRCUIT_VERSION));
}

TEST(Help, HasExamplesForEachCommand) {
  const TemporaryFolder folder;
  for (const std::string& name : command_names(folder)) {
    EXPECT_THAT(section(output_of(program({name, "--help"}), folder), "Examples:"),
                ::testing::Contains(StartsWith("  lpcircuit " + name)));
  }
}

TEST(Installation, ManPageHasEveryOptionAndExampleOfTheHelp) {
  const TemporaryFolder folder;
  const fs::path pages = install(folder) / "share/man";
  const Finished man =
      Process({"env", "LC_ALL=C", "MANWIDTH=80", "man", "--warnings", "-M", pages, "lpcircuit"},
              folder.path())
          .wait();
  ASSERT_EQ(man.code, 0) << man.err;
  EXPECT_EQ(man.err, "");
  const std::string page = single_spaced(man.out);
  for (const std::string& name : command_names(folder)) {
    for (const std::string& line : split(output_of(program({name, "--help"}), folder), '\n')) {
      if (line.starts_with("  --") || line.starts_with("  lpcircuit")) {
        EXPECT_TRUE(page.find(single_spaced(line)) != std::string::npos) << line;
      }
    }
  }
}

TEST(Installation, LinksOfTheManualNeedOnlyTheProgramsPackage) {
  const TemporaryFolder folder;
  output_of({"cmake", "--install", build_folder(), "--component", "program", "--prefix", "."},
            folder);
  const std::regex link(R"(\]\(([^)#:]+)[)#])");
  int links = 0;
  for (const fs::path& page : fs::recursive_directory_iterator(folder.path())) {
    if (page.extension() != ".md") continue;
    const std::string text = read_file(page);
    for (std::sregex_iterator found(text.begin(), text.end(), link), end; found != end; ++found) {
      ++links;
      EXPECT_TRUE(fs::exists(page.parent_path() / found->str(1))) << page << ": " << found->str(1);
    }
  }
  EXPECT_GT(links, 50);
}

TEST(Installation, CMakePackageNamesNeitherCheckoutNorBuild) {
  const TemporaryFolder folder;
  int files = 0;
  for (const fs::path& file : fs::recursive_directory_iterator(install(folder))) {
    if (file.extension() != ".cmake") continue;
    ++files;
    EXPECT_THAT(read_file(file), Not(HasSubstr(source_path("include").parent_path() / "")));
    EXPECT_THAT(read_file(file), Not(HasSubstr(build_folder() / "")));
  }
  EXPECT_GT(files, 0);
}

TEST(Installation, BuildsAndRunsTheProgramsOfTheManual) {
  const TemporaryFolder folder;
  const fs::path prefix = install(folder);
  fs::copy(prefix / "share/lpcircuit/examples", folder.path());
  const std::vector<CodeBlock> blocks = code_blocks("docs/how-to/library.md");
  ASSERT_GT(blocks.size(), 1U);
  ASSERT_EQ(blocks[0].language, "cmake");
  folder.write("CMakeLists.txt", blocks[0].text);
  folder.write("main.cpp", "");
  output_of({"cmake", "-B", "build", "-G", LPCIRCUIT_GENERATOR, "-C", LPCIRCUIT_TOOLCHAIN_CACHE,
             "-DCMAKE_PREFIX_PATH=" + prefix.string()},
            folder);
  for (size_t k = 1; k < blocks.size(); ++k) {
    folder.write("main.cpp", blocks[k].text);
    output_of(split("cmake --build build --clean-first"), folder);
    EXPECT_THAT(output_of({"build/example"}, folder), StartsWith("optimal "));
  }
}

fs::path package_named(const std::string& name, const TemporaryFolder& folder) {
  for (const fs::path& file : fs::directory_iterator(folder.path())) {
    if (file.filename().string().starts_with(name + "_" LPCIRCUIT_VERSION)) return file;
  }
  throw std::runtime_error("cpack has made no package " + name);
}

TEST(Packages, NameTheirDependenciesAndWorkInAnEmptyFolder) {
  const TemporaryFolder folder;
  output_of({"cpack", "-G", "DEB", "--config", build_folder() / "CPackConfig.cmake"}, folder);
  const fs::path tool = package_named("lpcircuit", folder);
  const fs::path library = package_named("lpcircuit-dev", folder);

  const std::string tool_needs = output_of({"dpkg-deb", "--field", tool, "Depends"}, folder);
  for (const char* name : {"libngspice0", "libc6", "libclp", "libipopt", "libklu", "libfmt"}) {
    EXPECT_THAT(tool_needs, HasSubstr(name));
  }
  EXPECT_THAT(split(tool_needs), ::testing::Contains("ngspice,"));
  EXPECT_THAT(tool_needs, Not(HasSubstr("-dev")));
  const std::string library_needs = output_of({"dpkg-deb", "--field", library, "Depends"}, folder);
  EXPECT_THAT(library_needs, HasSubstr("lpcircuit (= " LPCIRCUIT_VERSION ")"));
  EXPECT_THAT(library_needs, HasSubstr("libipopt-dev"));
  const std::string library_files = output_of({"dpkg-deb", "--contents", library}, folder);
  for (const char* name : {"/liblpcircuit.a", "/lpcircuit.h", "/lpcircuitConfig.cmake"}) {
    EXPECT_THAT(library_files, HasSubstr(name));
  }

  output_of({"dpkg-deb", "--extract", tool, "root"}, folder);
  if (fs::exists(build_folder() / "python")) {
    const fs::path module = package_named("python3-lpcircuit", folder);
    EXPECT_THAT(output_of({"dpkg-deb", "--field", module, "Depends"}, folder),
                HasSubstr("lpcircuit (= " LPCIRCUIT_VERSION ")"));
    output_of({"dpkg-deb", "--extract", module, "root"}, folder);
    EXPECT_EQ(
        output_of({"env", "PYTHONPATH=root/usr/lib/python3/dist-packages", "/usr/bin/python3", "-c",
                   "from lpcircuit import *; print(simulate(Problem([[1]], [1])).status)"},
                  folder),
        "optimal\n");
  }
  const fs::path usr = folder.path() / "root/usr";
  EXPECT_TRUE(fs::exists(usr / "share/doc/lpcircuit/docs/tutorial.md"));
  const TemporaryFolder empty;
  output_of({usr / "bin/lpcircuit", "compile", usr / "share/lpcircuit/examples/board.lp"}, empty);
  const std::string verdict = single_spaced(output_of({usr / "bin/lpcircuit", "simulate"}, empty));
  EXPECT_THAT(verdict, StartsWith("status optimal"));
  EXPECT_THAT(verdict, HasSubstr("engine ngspice"));
}

// What a test runs for a printed command. $BUILD is the build that the tests belong to.
std::string runnable(const std::string& command) {
  struct StandIn {
    std::string start, replacement;
  };
  const std::vector<StandIn> stand_ins = {
      {"./dev run ", R"("$BUILD/lpcircuit" )"},
      // These files name the real build, so cpack and cmake then work as printed.
      {"./dev build",
       R"(mkdir build && cp "$BUILD"/{CPackConfig,cmake_install}.cmake build && test -x "$BUILD/lpcircuit")"},
      {"./dev test",
       R"sh(echo "subdirs([[$BUILD]])" > CTestTestfile.cmake && ctest -N | grep 'Total Tests: [1-9]')sh"},
      {"sudo apt install ", "apt-get install --simulate "},
      {"cp -r /usr/", R"(cp -r "$PREFIX"/)"},
      {"man ", R"(man -M "$PREFIX/share/man" )"},
  };
  for (const auto& [start, replacement] : stand_ins) {
    if (command.starts_with(start)) return replacement + command.substr(start.size());
  }
  for (const char* start : {"lpcircuit ", "sed ", "cat > ", "(cd build && cpack ",
                            "cmake --install build --prefix ~/"}) {
    if (command.starts_with(start)) return command;
  }
  throw std::runtime_error("no test knows how to run: " + command);
}

void run_printed_commands(const fs::path& page, const TemporaryFolder& folder) {
  const TemporaryFolder home;
  const fs::path prefix = install(home);
  const Words shell = {"env",
                       "HOME=" + home.path().string(),
                       "BUILD=" + build_folder().string(),
                       "PREFIX=" + prefix.string(),
                       "PATH=" + (prefix / "bin:").string() + std::getenv("PATH"),
                       "bash",
                       "-c"};
  const std::vector<PrintedCommand> commands = printed_commands(code_blocks(page));
  ASSERT_FALSE(commands.empty());
  for (const PrintedCommand& command : commands) {
    const Finished run = Process(shell + Words{runnable(command.text)}, folder.path()).wait();
    SCOPED_TRACE("$ " + command.text + '\n' + run.out + run.err);
    ASSERT_EQ(run.code, command.code);
    EXPECT_EQ(first_missing_line(command.output, run.out), "");
  }
}

TEST(Manual, ReadmeRunsAsPrinted) {
  const TemporaryFolder folder;
  fs::copy(source_path("netlists"), folder.path() / "netlists");
  run_printed_commands("README.md", folder);
}

TEST(Manual, FirstStepsRunAsPrinted) { run_printed_commands("docs/tutorial.md", {}); }

TEST(Manual, LiveInputsRunAsPrinted) {
  const TemporaryFolder folder;
  fs::copy(source_path("netlists"), folder.path() / "netlists");
  run_printed_commands("docs/how-to/live-inputs.md", folder);
}

TEST(Manual, RefinementRunsAsPrinted) {
  const TemporaryFolder folder;
  fs::copy(source_path("netlists"), folder.path() / "netlists");
  run_printed_commands("docs/how-to/refinement.md", folder);
}

TEST(Manual, ChangedOutputAndUnknownCommandsAreNoticed) {
  const std::string output = "status  optimal\nyield  28% of 200\n";
  EXPECT_EQ(first_missing_line({"status optimal", "...", "yield 28.5% ..."}, output), "");
  EXPECT_EQ(first_missing_line({"yield 50% ..."}, output), "yield 50% ...");
  EXPECT_EQ(first_missing_line({"yield ...", "status ..."}, output), "status ...");
  EXPECT_THROW(runnable("make install"), std::runtime_error);
  EXPECT_THROW(printed_commands({{.language = "bash", .text = "true"}}), std::runtime_error);
}

}  // namespace
}  // namespace lpcircuit::test
